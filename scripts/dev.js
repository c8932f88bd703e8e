// Serves the demos as `npm start` does. After an edit it rebuilds what changed, and every open page reloads.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { createInterface } from 'node:readline';
import { watch } from 'chokidar';
import { rollup } from 'rollup';
import { bundle } from '../rollup.config.mjs';
import { policyFolder, prepareDemos, siteFolder } from './demo-server.js';
import { assembleDemoPolicies, assembleDemoSite } from './demo-site.js';
import { buildFrameworkDemos, FRAMEWORKS } from './framework-demos.js';
import { giveUp, root } from './project.js';

const RELOAD_TAG = '<script type="module" src="/dev-reload.js"></script>';

/** Pages ask their own origin for the version, since the demos' Content Security Policy allows no other. */
const reloadScript = (version) => `// ${version}
setInterval(async () => {
  const text = await fetch(import.meta.url, { cache: 'no-store' }).then((answer) => answer.ok && answer.text(), () => {});
  if (text && !text.startsWith('// ${version}')) location.reload();
}, 500);`;

let bundleFolder = join(root, 'dist');
let cache;
let server;

/** Leaves out minifying, which takes most of a build's time. */
async function buildBundle() {
  const config = bundle(join(dirname(siteFolder), 'bundle'));
  const build = await rollup({ ...config, cache });
  rmSync(config.output.dir, { recursive: true, force: true });
  await build.write({ ...config.output, plugins: [] });
  await build.close();
  [cache, bundleFolder] = [build.cache, config.output.dir];
}

/** Runs the replicator from its source, and resolves once it serves or has ended. */
async function restartServer() {
  if (server?.kill()) await once(server, 'exit');
  server = spawn(process.execPath, ['--import=tsx', 'src/cli/main.ts', ...args], { stdio: ['ignore', 'pipe', 'inherit'] });
  server.stdout.pipe(process.stdout, { end: false });
  await new Promise((resolve) => {
    server.once('exit', resolve);
    createInterface(server.stdout).on('line', (line) => line.startsWith('Pages: ') && resolve());
  });
}

function addReloadTags() {
  for (const name of readdirSync(siteFolder, { recursive: true }).filter((file) => file.endsWith('.html'))) {
    const page = join(siteFolder, name);
    if (!readFileSync(page, 'utf8').includes(RELOAD_TAG)) appendFileSync(page, RELOAD_TAG);
  }
}

function reloadPages() {
  addReloadTags();
  writeFileSync(join(siteFolder, 'dev-reload.js'), reloadScript(Date.now()));
}

async function update(files) {
  const changed = (pattern) => files.some((file) => pattern.test(file));
  if (changed(/^(src|components)\//)) await buildBundle();
  // A file that was deleted must leave the site too. The others are copied again.
  for (const file of files.filter((each) => each.startsWith('demo/'))) {
    for (const folder of ['demo/', 'demo/blog/']) rmSync(join(siteFolder, file.replace(folder, '')), { force: true });
  }
  assembleDemoSite(siteFolder, bundleFolder);
  const frameworks = FRAMEWORKS.filter((name) => changed(new RegExp(`^demo/${name}/`)));
  if (frameworks.length > 0) await buildFrameworkDemos(siteFolder, frameworks);
  if (changed(/^src\/|\/policies\//)) {
    rmSync(policyFolder, { recursive: true, force: true });
    assembleDemoPolicies(policyFolder);
    await restartServer();
  }
  reloadPages();
}

const edited = new Set();
let updating;
let timer;

async function updateEdited() {
  const files = [...edited];
  if (files.length === 0) return;
  edited.clear();
  try {
    await update(files);
    console.log(`Reloading after an edit of ${files[0]}${files.length > 1 ? ' and others' : ''}.`);
  } catch (error) {
    console.error(
      ['The build failed. It is tried again after the next edit.', error.message, error.frame].filter(Boolean).join('\n'),
    );
    for (const file of files) edited.add(file);
  }
}

process.chdir(root);
process.on('exit', () => server?.kill());
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit());
if (process.argv.some((arg) => arg.startsWith('--static')))
  giveUp('`npm run dev` serves the demos. For --static, use `npm start`.');

const args = await prepareDemos(process.argv.slice(2));
const watcher = watch(['src', 'components', 'demo'], { ignoreInitial: true, ignored: /node_modules/ });
await once(watcher, 'ready');
// The frameworks' pages arrive later, as each is compiled.
watch(
  FRAMEWORKS.map((name) => join(siteFolder, name, 'index.html')),
  { awaitWriteFinish: { stabilityThreshold: 50, pollInterval: 25 } },
).on('change', addReloadTags);
reloadPages();
updating = restartServer();
watcher.on('all', (event, file) => {
  if (event.endsWith('Dir')) return;
  edited.add(file.replaceAll(sep, '/'));
  // Editors and git write several files in a burst.
  clearTimeout(timer);
  timer = setTimeout(() => (updating = updating.then(updateEdited)), 100);
});
