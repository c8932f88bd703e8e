/** A reporter for node:test that writes the file's tally as JSON, once the file has run to its end. */
export default async function* tally(events) {
  let passed = 0;
  const failures = [];
  for await (const { type, data } of events) {
    if (type !== 'test:pass' && type !== 'test:fail') continue;
    if (data.skip !== undefined || data.todo !== undefined) failures.push(`${data.name} (skipped)`);
    else if (type === 'test:pass') passed += data.details.type === 'suite' ? 0 : 1;
    else if (data.details.error.failureType !== 'subtestsFailed') failures.push(data.name);
  }
  yield JSON.stringify({ passed, failures });
}
