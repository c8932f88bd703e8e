// Both builds carry their own lit-html, so that the panels need no Trusted Types policy, and only the parts of
// @lit-labs/signals that we use, whose other parts would load lit-html on every page and in every worker.
import { dirname, join, relative } from 'node:path';
import { root } from './project.js';

const CARRIED = /(^|node_modules[\\/])(lit|lit-html|@lit-labs[\\/]signals)([\\/]|$)/;

/** Lit ends the names of bound attributes with this, and `setAttribute` refuses a "$" in some browsers. */
const SUFFIX = '"$lit$"';

/** Whether a package name or a file belongs to what the builds carry. */
export const isCarried = (id) => CARRIED.test(id);

/** A Rollup plugin. components/panels/lit-globals.ts explains what it gives to lit-html, and why. */
export const ownLit = () => ({
  name: 'own-lit',
  transform(code, id) {
    // A framework that renders on a server imports the script in Node, which has no `HTMLElement`.
    if (id.endsWith('reactive-element.js')) {
      return { code: code.replace('extends HTMLElement', 'extends(globalThis.HTMLElement??Object)'), map: null };
    }
    if (!isCarried(id)) return null;
    if (!id.endsWith('lit-html.js')) return { moduleSideEffects: false };
    if (!code.includes(SUFFIX) || !code.includes('.litHtmlPolyfillSupport')) {
      this.error('This version of lit-html no longer fits scripts/own-lit.js.');
    }
    // The build's id is a hash of this code, so an absolute path would make it differ from folder to folder.
    const globals = JSON.stringify(relative(dirname(id), join(root, 'components/panels/lit-globals.ts')));
    const adapted = `${code.replace(SUFFIX, '"-bound"')}\nimport { litGlobals as globalThis } from ${globals};`;
    return { code: adapted, map: null, moduleSideEffects: false };
  },
});
