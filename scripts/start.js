// Builds, and serves the demos. Arguments are passed on to `factline serve`.
import { pathToFileURL } from 'node:url';
import './install-packages.js';

// This is imported late, because it needs packages that may only just have been installed.
const { command, prepareDemos } = await import('./demo-server.js');

// It runs in this very process, so that every signal reaches the replicator and nothing can outlive the command.
process.argv = [process.execPath, command, ...(await prepareDemos(process.argv.slice(2)))];
await import(pathToFileURL(command));
