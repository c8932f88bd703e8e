import { writeFileSync } from 'node:fs';
import { relative } from 'node:path';

const testsOf = (suite) => (suite ? [...suite.tests, ...suite.suites.flatMap(testsOf)] : []);

function failuresOf({ browser, testFile, testResults, passed, errors }) {
  const tests = testsOf(testResults);
  const failures = tests.filter((test) => !test.passed).map(({ name, skipped }) => name + (skipped ? ' (skipped)' : ''));
  if (!failures.length && !passed) failures.push(errors[0]?.message ?? 'did not finish');
  if (!failures.length && !tests.length) failures.push('ran no test');
  return failures.map((failure) => `${relative('.', testFile)} in ${browser.name}: ${failure}`);
}

/** A reporter for Web Test Runner that writes the run's tally to a file, as JSON. */
export const tallyReporter = (file) => ({
  stop({ sessions }) {
    const passed = sessions.flatMap(({ testResults }) => testsOf(testResults)).filter((test) => test.passed).length;
    writeFileSync(file, JSON.stringify({ passed, failures: sessions.flatMap(failuresOf) }));
  },
});
