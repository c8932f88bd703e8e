// Most limits apply to one request. A pool bounds the memory that all requests hold together, by high estimates.

/** The memory that one piece of work holds. Whoever makes a claim must release it. */
export interface MemoryClaim {
  /** The most that one query or one save may take. */
  readonly most: number;
  /** Returns the total of this claim. Throws an error that asks for a later try when the pool is full. */
  take(bytes: number): number;
  release(): void;
}

/** The claims of one request or connection. They never count against each other, so a lone request always fits. */
export interface MemoryAccount {
  claim(): MemoryClaim;
}

export interface PoolOptions {
  readonly bytes: number;
  /** An account that holds no more than this may use the reserve, even if its address is the one that filled the pool. */
  readonly smallBytes: number;
  readonly refusal: () => Error;
}

/** One piece of work may take this many times the pool. Other costly work then waits until it is done. */
const OVERDRAFT = 2;
/** One address may hold this part of the pool in the reserve, and the reserve has room for so many addresses. */
const RESERVE_PART = 1 / 8;
const RESERVE_ADDRESSES = 4;
/** So little is never refused to a request. The limit on connections allows for it. */
const TINY_BYTES = 16 * 1024;

interface Usage {
  bytes: number;
  /** The part of `bytes` that was taken while the pool was full. */
  reserve: number;
}

/**
 * A full pool still has a reserve, so that one caller cannot keep everybody else out. The reserve is for small
 * requests, and for addresses that hold little. Each address may use only a part of it.
 */
export class MemoryPool {
  readonly #options: PoolOptions;
  readonly #total: Usage = { bytes: 0, reserve: 0 };
  readonly #byAddress = new Map<string, Usage>();

  constructor(options: PoolOptions) {
    this.#options = options;
  }

  account(address = ''): MemoryAccount {
    const { bytes: size, smallBytes, refusal } = this.#options;
    let held = 0;
    const claim = (): MemoryClaim => {
      const own: Usage = { bytes: 0, reserve: 0 };
      const add = (bytes: number, reserve: number): void => {
        held += bytes;
        const ofAddress = this.#usageOf(address);
        for (const usage of [own, ofAddress, this.#total]) {
          usage.bytes += bytes;
          usage.reserve += reserve;
        }
        if (ofAddress.bytes > 0) this.#byAddress.set(address, ofAddress);
        else this.#byAddress.delete(address);
      };
      return {
        most: Math.max(OVERDRAFT * size, smallBytes),
        take: (estimate) => {
          const bytes = Math.ceil(estimate);
          const needsReserve = this.#total.bytes - held > size && held + bytes > Math.min(TINY_BYTES, smallBytes);
          if (needsReserve && !this.#fitsReserve(address, bytes, held + bytes <= smallBytes)) throw refusal();
          add(bytes, needsReserve ? bytes : 0);
          return own.bytes;
        },
        release: () => add(-own.bytes, -own.reserve),
      };
    };
    return { claim };
  }

  #usageOf(address: string): Usage {
    return this.#byAddress.get(address) ?? { bytes: 0, reserve: 0 };
  }

  #fitsReserve(address: string, bytes: number, isSmall: boolean): boolean {
    const part = Math.max(this.#options.bytes * RESERVE_PART, this.#options.smallBytes);
    const usage = this.#usageOf(address);
    return (isSmall ? usage.reserve : usage.bytes) + bytes <= part && this.#total.reserve + bytes <= part * RESERVE_ADDRESSES;
  }
}

export const BOUNDLESS = new MemoryPool({ bytes: Infinity, smallBytes: Infinity, refusal: () => new Error() });

/** Runs the work with a claim, and releases the claim when the work ends. */
export async function claiming<T>(account: MemoryAccount, work: (claim: MemoryClaim) => Promise<T>): Promise<T> {
  const claim = account.claim();
  try {
    return await work(claim);
  } finally {
    claim.release();
  }
}
