// The application's own server, which Zero asks what each named query means for a user. A token is simply the user's id.

import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { mustGetQuery } from '@rocicorp/zero';
import { handleQueryRequest } from '@rocicorp/zero/server';
import { queries, schema } from './schema.js';

createServer(async (request, response) => {
  const userID = request.headers.authorization?.replace('Bearer ', '');
  const answer = await handleQueryRequest({
    handler: (name, args) => mustGetQuery(queries, name).fn({ args, ctx: { userID } }),
    schema,
    userID,
    query: new URL(request.url, 'http://127.0.0.1').searchParams,
    body: await json(request),
  });
  response.setHeader('content-type', 'application/json').end(JSON.stringify(answer));
}).listen(Number(process.argv[2]), '127.0.0.1');
