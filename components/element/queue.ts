// The updates of all tags are batched in one microtask. Longer work is listed here too, so that tests can wait for it.

import { Signal } from '@lit-labs/signals';
import { guarded } from '../../src/engine/scheduler.ts';
import { RENDERED } from '../../src/markup/marks.ts';
import { nextTask } from '../../src/storage/slices.ts';

export interface Task {
  run(): void;
}

const tasks = new Set<Task>();
const lastTasks = new Set<Task>();
const waiting = new Set<Task>();
let scheduled = false;
let running = false;
let isTakingOver = true;

/** How long a batch runs without a pause while the page is being taken over from the server, in milliseconds. */
const TAKE_OVER_SLICE = 8;

/** Runs the scheduled tasks now, unless one of them is running. If `mustPause` says so after one, the rest run a moment later. */
export function runTasks(mustPause?: () => boolean): void {
  if (running) return;
  running = true;
  // This may be called while a Lit element renders. That element must not follow every signal that the tags read.
  Signal.subtle.untrack(() => {
    while (tasks.size + lastTasks.size > 0) {
      const due = tasks.size > 0 ? tasks : lastTasks;
      for (const task of due) {
        due.delete(task);
        guarded(() => task.run());
        if (mustPause?.()) return;
      }
    }
  });
  running = false;
  if (tasks.size + lastTasks.size > 0) return void nextTask().then(runBatch);
  scheduled = false;
  progress();
}

/** Starting a page's tags takes a phone half a second. What the server has rendered can be read and used meanwhile. */
function runBatch(): void {
  isTakingOver &&= document.querySelector(`[${RENDERED}]`) !== null;
  const pauseAt = performance.now() + TAKE_OVER_SLICE;
  runTasks(isTakingOver ? () => performance.now() > pauseAt : undefined);
}

/** Runs a task in a microtask, once however often it is scheduled. With `last`, it runs after all the others. */
export function schedule(task: Task, last = false): void {
  (last ? lastTasks : tasks).add(task);
  if (!scheduled) queueMicrotask(runBatch);
  scheduled = true;
}

export function isScheduled(): boolean {
  return scheduled;
}

/** Resolves once the changes so far have been rendered. */
export async function batchComplete(): Promise<boolean> {
  await (scheduled && nextProgress());
  return true;
}

/** Runs a task after the next change to the page, for an element that waits for markup. */
export function afterPageChange(task: Task): void {
  waiting.add(task);
}

export function pageChanged(): void {
  for (const task of waiting) schedule(task);
  waiting.clear();
}

/** Whatever is loading, stamping or storing at this moment, with the element that it works for. */
export const busy = new Map<object, Element>();

const progressListeners = new Set<() => void>();

function progress(): void {
  for (const listener of progressListeners) listener();
  progressListeners.clear();
}

/** Resolves after the next batch of updates, or when some work ends. */
export function nextProgress(): Promise<void> {
  return new Promise((resolve) => progressListeners.add(resolve));
}

export function markBusy(work: object, element: Element, isBusy: boolean): void {
  if (isBusy) busy.set(work, element);
  else if (busy.delete(work)) progress();
}

/** Makes `settled` wait for a promise on an element's behalf. */
export function busyWith<T>(element: Element, work: Promise<T>): Promise<T> {
  markBusy(work, element, true);
  return work.finally(() => markBusy(work, element, false));
}
