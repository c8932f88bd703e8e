import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** The build that is measured. */
export const BUNDLE = resolve(process.env.BENCH_BUNDLE ?? inProject('dist'));

/** Holds the results, and what is slow to make and serves every run: the peers' packages and the filled databases. */
export const KEPT = resolve(process.env.BENCH_FOLDER ?? inProject('.factline/bench'));

export const DEMO_BLOG = inProject('demo/blog');
