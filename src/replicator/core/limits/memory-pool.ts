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
    return new Account(this, address);
  }

  /** The most that one query or one save may take. */
  get most(): number {
    return Math.max(OVERDRAFT * this.#options.bytes, this.#options.smallBytes);
  }

  /** How much of the reserve some more bytes need. Throws if there is no room for them. */
  reserveFor({ address, held }: Account, bytes: number): number {
    const { bytes: size, smallBytes, refusal } = this.#options;
    const needsReserve = this.#total.bytes - held > size && held + bytes > Math.min(TINY_BYTES, smallBytes);
    if (needsReserve && !this.#fitsReserve(address, bytes, held + bytes <= smallBytes)) throw refusal();
    return needsReserve ? bytes : 0;
  }

  add(address: string, bytes: number, reserve: number): void {
    const ofAddress = this.#usageOf(address);
    for (const usage of [ofAddress, this.#total]) {
      usage.bytes += bytes;
      usage.reserve += reserve;
    }
    if (ofAddress.bytes > 0) this.#byAddress.set(address, ofAddress);
    else this.#byAddress.delete(address);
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

// Each open feed keeps an account and a claim. As closures, those would be a tenth of all that it weighs.

class Account implements MemoryAccount {
  readonly pool: MemoryPool;
  readonly address: string;
  held = 0;

  constructor(pool: MemoryPool, address: string) {
    this.pool = pool;
    this.address = address;
  }

  claim(): MemoryClaim {
    return new Claim(this);
  }
}

class Claim implements MemoryClaim {
  readonly #account: Account;
  #bytes = 0;
  #reserve = 0;

  constructor(account: Account) {
    this.#account = account;
  }

  get most(): number {
    return this.#account.pool.most;
  }

  take(estimate: number): number {
    const bytes = Math.ceil(estimate);
    this.#add(bytes, this.#account.pool.reserveFor(this.#account, bytes));
    return this.#bytes;
  }

  release(): void {
    this.#add(-this.#bytes, -this.#reserve);
  }

  #add(bytes: number, reserve: number): void {
    this.#bytes += bytes;
    this.#reserve += reserve;
    this.#account.held += bytes;
    this.#account.pool.add(this.#account.address, bytes, reserve);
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
