import type { Account, AccountName } from './account.js';
import { byPrecedence, canonicalHost, matchesHost } from './host-pattern.js';

/** A set of accounts. Changes are made to a copy, which replaces the original once it is stored. */
export class Directory {
  #byId = new Map<string, Account>();
  /** Each list has the host pattern that wins first. */
  #byUser = new Map<string, readonly Account[]>();

  constructor(accounts: Iterable<Account>) {
    for (const account of accounts) this.put(account);
  }

  get size(): number {
    return this.#byId.size;
  }

  copy(): Directory {
    const copy = new Directory([]);
    copy.#byId = new Map(this.#byId);
    copy.#byUser = new Map(this.#byUser);
    return copy;
  }

  all(): Account[] {
    return [...this.#byId.values()];
  }

  withId(id: string): Account | undefined {
    return this.#byId.get(id);
  }

  withUser(user: string): readonly Account[] {
    return this.#byUser.get(user) ?? [];
  }

  find({ user, host }: AccountName): Account | undefined {
    return this.withUser(user).find((account) => account.host === host);
  }

  /** The one account under which this user can log in from this address. */
  match(user: string, address: string): Account | undefined {
    const canonical = canonicalHost(address);
    return this.withUser(user).find(({ host }) => matchesHost(host, canonical));
  }

  put(account: Account): void {
    const namesakes = [...this.#namesakesOf(account), account];
    namesakes.sort((left, right) => byPrecedence(left.host, right.host));
    this.#byId.set(account.id, account);
    this.#byUser.set(account.user, namesakes);
  }

  remove(account: Account): void {
    const namesakes = this.#namesakesOf(account);
    this.#byId.delete(account.id);
    if (namesakes.length > 0) this.#byUser.set(account.user, namesakes);
    else this.#byUser.delete(account.user);
  }

  #namesakesOf({ id, user }: Account): Account[] {
    return this.withUser(user).filter((other) => other.id !== id);
  }
}
