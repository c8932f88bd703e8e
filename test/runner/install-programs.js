import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import {
  CONDA_FOLDER,
  findChromium,
  findFirefox,
  findOnPath,
  findPostgres,
  findRclone,
  findServer,
  findWebKitDriver,
  isRoot,
} from '../support/programs.js';
import { giveUp } from '../../scripts/project.js';

const PROGRAMS = {
  chromium: {
    find: findChromium,
    packages: ['chromium', 'chromium-headless-shell', 'fonts-liberation'],
    advice: 'Chrome or Chromium (or set CHROME_PATH)',
  },
  firefox: { find: findFirefox, packages: ['firefox-esr'], advice: 'Firefox (or set FIREFOX_PATH)' },
  webkit: {
    find: () => findWebKitDriver() && findOnPath('xvfb-run') && findOnPath('xauth'),
    packages: ['webkit2gtk-driver', 'xvfb', 'xauth'],
    advice: "WebKitGTK's WebDriver and xvfb-run",
  },
  postgres: { find: findPostgres, packages: ['postgresql'], advice: 'PostgreSQL (with initdb on the PATH)' },
  pgbouncer: { find: () => findServer('pgbouncer'), packages: ['pgbouncer'], advice: 'PgBouncer' },
  nginx: { find: () => findServer('nginx'), packages: ['nginx'], advice: 'nginx' },
  caddy: { find: () => findServer('caddy'), packages: ['caddy'], advice: 'Caddy' },
  openssl: { find: () => findOnPath('openssl'), packages: ['openssl'], advice: 'OpenSSL' },
  rclone: { find: findRclone, packages: [], conda: 'rclone', advice: 'rclone 1.65 or later (or micromamba, which fetches it)' },
};

const APT = 'DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120';

function asRoot(script) {
  const [command, ...args] = [...(isRoot ? [] : ['sudo', '-n']), 'sh', '-c', script];
  return [command, args];
}

const mayInstall = () => findOnPath('apt-get') && spawnSync(...asRoot('true')).status === 0;

/**
 * Installs Debian's build of each missing program where that takes no password, and conda-forge's of those that Debian lacks
 * where there is micromamba. Otherwise it says what to install.
 * The install goes on in a process of its own, also while this one is blocked.
 */
export async function installPrograms(names) {
  const unknown = names.find((name) => !Object.hasOwn(PROGRAMS, name));
  if (unknown) giveUp(`BROWSERS names "${unknown}". Choose from chromium, firefox and webkit.`);
  const missing = () => [...new Set(names)].map((name) => PROGRAMS[name]).filter(({ find }) => !find());
  const packages = missing().flatMap((program) => program.packages);
  if (packages.length && mayInstall()) {
    console.log(`The tests need programs that this system lacks. These Debian packages will now be installed, as root:`);
    console.log(`  ${packages.join(' ')}`);
    const script = `${APT} update; ${APT} install --yes --no-install-recommends ${packages.join(' ')}`;
    await once(spawn(...asRoot(script), { stdio: ['ignore', 'ignore', 'inherit'], timeout: 900_000 }), 'exit');
  }
  for (const { conda } of findOnPath('micromamba') ? missing().filter((program) => program.conda) : []) {
    const folder = join(CONDA_FOLDER, conda);
    console.log(`The tests need ${conda}. It will now be installed from conda-forge, in ${folder}.`);
    const args = ['create', '--yes', '--quiet', '--prefix', folder, '--override-channels', '--channel', 'conda-forge', conda];
    await once(spawn('micromamba', args, { stdio: ['ignore', 'ignore', 'inherit'], timeout: 900_000 }), 'exit');
  }
  const advice = missing().map((program) => program.advice);
  if (advice.length) giveUp(`To run the tests, install ${advice.join(', and ')}.`);
}
