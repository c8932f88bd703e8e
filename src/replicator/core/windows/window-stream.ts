import { type FeedPage, type FollowOptions, userOf } from '../contract.ts';
import { PLAN_BYTES, SUBSCRIBER_BYTES, type SubscriberMemory } from '../feeds/subscriber-memory.ts';
import type { Stream } from '../feeds/subscriber.ts';
import type { OpenWindow, WindowPager, WindowPosition } from './window-pager.ts';
import { Abandoned } from './work.ts';

/** A window's plans take about so many times the memory of a feed's, for a text of the same length. */
const PLANS = 4;

/** One caller's live window. It holds the last answer, so that the next page can leave out what that brought. */
export function windowStream(
  pager: WindowPager,
  memory: SubscriberMemory,
  window: OpenWindow & FollowOptions,
  bookmark: string,
): Stream<FeedPage> {
  const { plan, caller, address, inTurn } = window;
  let position: WindowPosition = { bookmark };
  let releasePlan: (() => void) | undefined;
  let releaseAnswer: (() => void) | undefined;
  return {
    async read(snapshot) {
      releasePlan ??= memory.hold(address, SUBSCRIBER_BYTES, plan, PLANS * PLAN_BYTES * plan.weight);
      const read = () => pager.page(snapshot, window, position);
      try {
        const { page, next } = await (position.answer && inTurn ? inTurn(read) : read());
        if (next.answer !== position.answer) {
          const release = memory.hold(address, next.bookmark.length, next.answer!, next.answer!.bytes);
          releaseAnswer?.();
          releaseAnswer = release;
        }
        position = next;
        return { page };
      } catch (error) {
        if (error instanceof Abandoned) return { page: undefined };
        throw error;
      }
    },
    wait: (dispatcher, read, wake) => dispatcher.waitForTypes(userOf(caller), plan.types, read, wake),
    close: () => [releasePlan, releaseAnswer].forEach((release) => release?.()),
  };
}
