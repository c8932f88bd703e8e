import { cpSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { buildSync } from 'esbuild';
import { FRAMEWORKS } from './framework-demos.js';
import { filesUnder, root } from './project.js';

/** The feed in TypeScript shares factline.js with the other demos, and brings its own Lit and the typed builders. */
function buildTypedFeed(site) {
  buildSync({
    entryPoints: [join(root, 'demo/feed/typescript/main.ts')],
    outdir: join(site, 'feed/typescript'),
    bundle: true,
    format: 'esm',
    alias: { factline: '/factline.js', 'factline/client': join(root, 'src/client/index.ts') },
    external: ['/factline.js'],
  });
}

/**
 * Lays out the demos as a static host would hold them: each in its folder, with the bundle above them.
 * The blog is also at the top, where its `../factline.js` finds the same file.
 */
export function assembleDemoSite(site, bundleFolder) {
  // The frameworks' demos are compiled into the site, not copied.
  const compiled = FRAMEWORKS.map((name) => join(root, 'demo', name));
  const options = { recursive: true, filter: (file) => basename(file) !== 'node_modules' && !compiled.includes(file) };
  cpSync(join(root, 'demo'), site, options);
  cpSync(join(root, 'demo/blog'), site, options);
  cpSync(join(root, 'messages'), join(site, 'messages'), { recursive: true });
  for (const file of readdirSync(bundleFolder).filter((name) => name.startsWith('factline'))) {
    for (const folder of [site, join(site, 'dist')]) cpSync(join(bundleFolder, file), join(folder, file));
  }
  buildTypedFeed(site);
  return site;
}

/** The demos share one replicator, and it reads one folder. */
export function assembleDemoPolicies(folder) {
  for (const file of filesUnder('demo')) {
    const [, demo, name] = /^demo\/([^/]+)\/policies\/([^/]+)$/.exec(file) ?? [];
    if (demo) cpSync(join(root, file), join(folder, `${demo}-${name}`));
  }
  return folder;
}
