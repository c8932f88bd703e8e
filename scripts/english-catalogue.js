// Writes messages/en.json, which translators copy, from the messages in the source.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ENGLISH } from '../src/text/messages/catalogue.ts';
import { root } from './project.js';

writeFileSync(join(root, 'messages/en.json'), `${JSON.stringify(Object.fromEntries(ENGLISH), null, 2)}\n`);
