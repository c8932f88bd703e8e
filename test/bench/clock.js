// Pages mark the `start` and the `end` of what they time. A navigation counts as a start.

import { once } from 'node:events';

/**
 * With `BENCH_CLOCK=cpu`, a time in a page is the CPU time of its main thread. That leaves out every wait, for the disk
 * and the network too, but it hardly changes when other programs load the machine.
 */
export const COUNTS_CPU = process.env.BENCH_CLOCK === 'cpu';

/** `work` resolves to a time, or to an array of them, by the page's own clock. This gives the same by the chosen clock. */
export async function clocked(page, work) {
  if (!COUNTS_CPU) return work();
  const session = await page.context().newCDPSession(page);
  const events = [];
  session.on('Tracing.dataCollected', ({ value }) => events.push(...value));
  await session.send('Tracing.start', { traceConfig: { includedCategories: ['blink.user_timing'], excludedCategories: ['*'] } });
  const elapsed = await work();
  await Promise.all([once(session, 'Tracing.tracingComplete'), session.send('Tracing.end')]);
  await session.detach();
  const marks = events.filter(({ name }) => name === 'start' || name === 'end').sort((left, right) => left.ts - right.ts);
  const times = marks.flatMap(({ name, tts }, index) => (name === 'end' ? (tts - (marks[index - 1]?.tts ?? 0)) / 1000 : []));
  if (times.length !== [elapsed].flat().length || times.some(Number.isNaN))
    throw new Error('The trace lacks the times of some marks.');
  return Array.isArray(elapsed) ? times : times[0];
}
