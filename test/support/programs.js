// Finds the programs that the tests need. Uses only Node's own modules, since it also runs before `npm install`.
import { spawnSync } from 'node:child_process';
import { accessSync, constants, existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';

const { env, platform } = process;

export const isRoot = process.getuid?.() === 0;

function isProgram(file) {
  try {
    accessSync(file, constants.X_OK);
    return statSync(file).isFile();
  } catch {
    return false;
  }
}

const programIn = (folder, name) => join(folder, platform === 'win32' ? `${name}.exe` : name);

/** The full path of the first of these programs that is on the PATH. */
export function findOnPath(...names) {
  const folders = (env.PATH ?? '').split(delimiter).filter(Boolean);
  return names.flatMap((name) => folders.map((folder) => programIn(folder, name))).find(isProgram);
}

const macApps = (name) => ['/', homedir()].map((base) => join(base, `Applications/${name}.app/Contents/MacOS`));
const windowsApps = (folder) =>
  [env.PROGRAMFILES, env['PROGRAMFILES(X86)'], env.LOCALAPPDATA].filter(Boolean).map((base) => join(base, folder));

function fromSetting(name) {
  if (env[name] && !isProgram(env[name])) throw new Error(`${name} is set to ${env[name]}, which is not a program.`);
  return env[name] || undefined;
}

export function findChromium() {
  return (
    fromSetting('CHROME_PATH') ??
    findOnPath('chromium', 'google-chrome', 'google-chrome-stable', 'chromium-browser', 'chrome') ??
    [
      ...['Google Chrome', 'Chromium'].flatMap((name) => macApps(name).map((folder) => join(folder, name))),
      ...['Google/Chrome', 'Chromium'].flatMap(windowsApps).map((folder) => join(folder, 'Application/chrome.exe')),
    ].find(isProgram)
  );
}

/** Chromium's build with no windows costs a seventh less CPU, which is what limits a whole run. */
export function findHeadlessChromium() {
  return fromSetting('CHROME_PATH') ?? findOnPath('chromium-headless-shell') ?? findChromium();
}

export function findFirefox() {
  return (
    fromSetting('FIREFOX_PATH') ??
    findOnPath('firefox-esr', 'firefox') ??
    [...macApps('Firefox'), ...windowsApps('Mozilla Firefox')].map((folder) => programIn(folder, 'firefox')).find(isProgram)
  );
}

/** Debian keeps servers in a folder that is only on root's PATH. */
export const findServer = (name) => findOnPath(name) ?? [programIn('/usr/sbin', name)].find(isProgram);

/** Where `npm test` puts what it takes from conda-forge. */
export const CONDA_FOLDER = join(env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'factline-tests');

/** An rclone that can be an S3 server. Debian's is too old for that. */
export function findRclone() {
  const servesS3 = (file) => spawnSync(file, ['serve', 's3', '--help'], { encoding: 'utf8' }).stdout?.includes('--auth-key');
  return [programIn(join(CONDA_FOLDER, 'rclone/bin'), 'rclone'), findOnPath('rclone')].find(
    (file) => isProgram(file) && servesS3(file),
  );
}

export const findWebKitDriver = () => findOnPath('WebKitWebDriver');

/** The folder of PostgreSQL's server programs. Installers tend to keep them off the PATH, one folder a version. */
export function findPostgres() {
  const onPath = findOnPath('initdb');
  if (onPath) return dirname(realpathSync(onPath));
  return ['/usr/lib/postgresql', '/Applications/Postgres.app/Contents/Versions', ...windowsApps('PostgreSQL')]
    .filter((base) => existsSync(base))
    .flatMap((base) =>
      readdirSync(base)
        .sort((a, b) => parseFloat(b) - parseFloat(a))
        .map((v) => join(base, v, 'bin')),
    )
    .find((folder) => isProgram(programIn(folder, 'initdb')));
}

/** The last such flag replaces Playwright's own, so this one repeats those of its features that matter here. */
const DISABLED_FEATURES = [
  // Each window would start a renderer for its address bar, which costs more than most of our pages.
  'WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,InitialWebUI,PreloadTopChromeWebUI',
  // So would each device, for a page that it never opens.
  'SpareRendererForSitePerProcess',
  'AvoidUnnecessaryBeforeUnloadCheckSync,DestroyProfileOnBrowserClose,PaintHolding,ThirdPartyStoragePartitioning',
  'HttpsUpgrades,HttpsFirstBalancedModeAutoEnable,AvoidCorsURLLoaderRestartOnRedirect',
  'AimEnabled,LensOverlay,MediaRouter,NetworkTimeServiceQuerying,OptimizationHints,PreconnectToSearch',
];

/** Keep Chromium off the network, and let leak tests call `gc()`. */
export const chromiumFlags = [
  `--disable-features=${DISABLED_FEATURES}`,
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--js-flags=--expose-gc',
  ...(isRoot ? ['--no-sandbox'] : []),
];

/** Passes on what a finder found, or says in one line what to install. */
export function required(found, name) {
  if (!found) throw new Error(`${name} was not found. Install it, or run \`npm test\`, which says how.`);
  return found;
}
