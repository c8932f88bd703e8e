import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { it } from 'node:test';
import { usedFeatures } from '../../scripts/browser-features.js';
import { root } from '../../scripts/project.js';

const ROWS = {
  Chrome: ['chrome', 'chrome_android', 'edge'],
  Firefox: ['firefox', 'firefox_android'],
  Safari: ['safari', 'safari_ios'],
};

/** The code works without these. */
const OPTIONAL = [
  // It asks whether this exists.
  'Element.moveBefore',
  // Setting it has no effect where it is unknown.
  'CanvasRenderingContext2D.imageSmoothingQuality',
  // It only makes a code easier to select.
  'CSS user-select',
  // The event never comes.
  'ContentVisibilityAutoStateChangeEvent.skipped',
];

it('states the oldest browsers that have every feature which the pages need', () => {
  const manual = readFileSync(join(root, 'docs/deployment.md'), 'utf8');
  const needed = usedFeatures().filter(({ name }) => !OPTIONAL.includes(name));
  for (const [row, browsers] of Object.entries(ROWS)) {
    const stated = Number(new RegExp(`^\\| ${row}[^|]*\\| ([\\d.]+) \\|`, 'm').exec(manual)[1]);
    const versionOf = ({ since }) => Math.max(...browsers.map(since));
    const tooNew = needed
      .filter((feature) => versionOf(feature) > stated)
      .map((feature) => `${feature.name} (${versionOf(feature)}) in ${feature.file}`);
    assert.deepEqual(tooNew, [], `${row} ${stated} lacks these. Do without them, list them as optional, or change the manual.`);
    assert.equal(Math.max(...needed.map(versionOf)), stated, row);
  }
});
