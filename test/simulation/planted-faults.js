/**
 * Mistakes that the simulation must notice. Each replaces `sound` by `faulty`, in the bundle only.
 * The search starts at the seed `from`. Any will do, and one just before a known catch saves time.
 */
export const PLANTED_FAULTS = {
  'early-acknowledgement': {
    what: 'a replicator that answers a save before it has committed',
    file: 'src/replicator/core/writes/commit-queue.ts',
    sound: 'answers.push(await job.run(workspace));',
    faulty: '(await job.run(workspace))(receiptOf(before));',
    breach: 'lost',
    from: 160,
  },
  'early-bookmark': {
    what: 'a bookmark that is stored before its facts',
    file: 'src/sync/feeds/inbox.ts',
    sound: 'if (task.reason) throw task.reason;',
    faulty: `if (task.reason) throw task.reason;
      const early = (transaction) => bookmarks.forEach((mark, key) => transaction.put('bookmarks', key, mark));
      await this.#store.run({ writes: true, work: early });`,
    breach: 'disagreement',
    from: 351,
  },
  'unjudged-rows': {
    what: 'a window that does not judge a row again when its evidence changes',
    file: 'src/replicator/core/windows/first-rows.ts',
    sound: 'at < judged && !former!.changed.has(entry.id);',
    faulty: 'at < judged;',
    breach: 'disagreement',
    from: 8,
  },
  'unread-tombstones': {
    what: 'a tab that overlooks what another has erased',
    file: 'src/storage/loaded-facts.ts',
    sound: 'if (erased.length > 0) this.erase(erased);',
    faulty: '',
    breach: 'stale view',
  },
  'borrowed-page': {
    what: "a page of one user's feed that is reused for another",
    file: 'src/replicator/core/feeds/pager.ts',
    sound: 'if (signature === this.#signature) return',
    faulty: 'return',
    breach: 'leak',
    from: 10,
  },
  'silent-withdrawal': {
    what: 'a replicator that gives no notice when a grant ends',
    file: 'src/replicator/core/feeds/notice-reader.ts',
    sound: 'share.lastLeft > after || ',
    faulty: '',
    breach: 'not erased',
    from: 26,
  },
  'unchecked-gap': {
    what: 'a device that takes the versions on both sides of a gap for a conflict',
    file: 'src/sync/feeds/facts-to-check.ts',
    sound: 'return heads.length > 1 &&',
    faulty: 'return false &&',
    breach: 'disagreement',
    from: 47,
  },
  'one-is-enough': {
    what: 'a rule that admits a caller through one fact of an array',
    file: 'src/replicator/core/query/user-path.ts',
    sound: 'if (ways.some((way) => way.length === depth)) return true;',
    faulty: 'if (ways.length > 0) return true;',
    breach: 'forbidden',
    from: 7,
  },
  'confirmed-guess': {
    what: 'a replicator that acknowledges any fact that it has stored',
    file: 'src/replicator/core/writes/checked-save.ts',
    sound: 'upload.records.filter((record) => !known.has(record));',
    faulty: 'upload.records.filter((record) => !draft.find(record));',
    breach: 'guessed',
  },
};
