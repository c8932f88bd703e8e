import { createExportWriter } from '../../../fact/export-writer.ts';
import { GRAPH_MEDIA_TYPE } from '../../../fact/graph-format.ts';
import type { RouteHandler } from '../context.ts';
import { cutShort } from '../failure.ts';
import { JSON_TYPE, type Output, textReply } from '../http.ts';
import { sendClaimed } from '../memory.ts';
import { invalid, readJsonObject, readReferences } from '../requests.ts';
import { factsOfDeclarations, factsOfGraph, factsOfJson, save } from '../saves.ts';

const CREATED = textReply(201, 'Created');

function listedFacts(text: string): unknown[] {
  const { facts } = readJsonObject(text, `{"facts":[…]}, or a body of the type ${GRAPH_MEDIA_TYPE}`);
  return Array.isArray(facts) ? facts : invalid('"facts" must be an array of records.');
}

export const saveFacts: RouteHandler = async (context, request, visitor) => {
  const text = await request.text(context.limits.requestBytes);
  const isGraph = request.header('content-type')?.toLowerCase().startsWith(GRAPH_MEDIA_TYPE);
  await save(context, visitor, await (isGraph ? factsOfGraph(text, context) : factsOfJson(listedFacts(text), context)));
  return CREATED;
};

export const writeFacts: RouteHandler = async (context, request, visitor) => {
  const text = await request.text(context.limits.requestBytes);
  await save(context, visitor, await factsOfDeclarations(text, visitor.session?.user, context));
  return CREATED;
};

export const loadFacts: RouteHandler = async ({ core, identity, limits, log, memory }, request, { session }) => {
  const { references } = readJsonObject(await request.text(limits.requestBytes), '{"references":[…]}');
  const batches = core.loadWhole(session?.user, readReferences(references, 'references'), memory)[Symbol.asyncIterator]();
  const asGraph = request.accepts([GRAPH_MEDIA_TYPE]) !== undefined;
  // The first batch is read before the status is sent, so that a failure of the store can still be answered with 503.
  let next = await batches.next();
  const body = async (output: Output): Promise<void> => {
    const writer = createExportWriter(asGraph ? 'graph' : 'json');
    try {
      if (!asGraph) void output.send('{"facts":');
      for (; !next.done && !output.closed.aborted; next = await batches.next()) {
        const records = asGraph && identity.sign ? await identity.sign(next.value) : next.value;
        await sendClaimed(output, memory, records.map((record) => writer.write(record)).join(''));
      }
      if (!asGraph) void output.send(`${writer.end()}}`);
      output.end();
    } catch (error) {
      cutShort(output, error, log, request.address);
    }
    await batches.return?.();
  };
  return { status: 200, headers: { 'Content-Type': asGraph ? GRAPH_MEDIA_TYPE : JSON_TYPE }, body };
};
