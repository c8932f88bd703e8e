import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { chromiumFlags, findChromium } from '../../support/programs.js';
import { installPeers } from '../peers/install.js';

/** Lighthouse's score in each category, by its title, with the default settings: a simulated slow phone. */
export async function lighthouse(url) {
  const program = join(installPeers('lighthouse'), 'lighthouse/cli/index.js');
  const flags = [
    '--output=json',
    '--quiet',
    '--no-enable-error-reporting',
    `--chrome-flags=--headless ${chromiumFlags.join(' ')}`,
  ];
  const options = { env: { ...process.env, CHROME_PATH: findChromium() }, maxBuffer: 100e6 };
  const { stdout } = await promisify(execFile)(process.execPath, [program, url, ...flags], options);
  const { categories } = JSON.parse(stdout);
  return Object.fromEntries(Object.values(categories).map(({ title, score }) => [title, Math.round(100 * score)]));
}
