import { randomUUID } from 'node:crypto';
import { hashPassword } from '../protocol/authentication.js';
import { type Account, type AccountName, type Grant, ROOT_USER } from './account.js';
import type { Directory } from './directory.js';
import { invalidPassword, noSuchAccount, noSuchGrant, operationDenied, operationFailed } from './errors.js';
import { isWithin, withGranted, withRevoked } from './grants.js';
import { isHostPattern } from './host-pattern.js';
import type { Rights } from './rights.js';

const USER_NAME = /^[A-Za-z][A-Za-z0-9]{3,19}$/;
const PASSWORD = /^[A-Za-z0-9@#$%^&+=]{6,20}$/;
const MAX_ACCOUNTS = 10_000;
const MAX_HOSTS_PER_USER = 256;
const MAX_GRANTS_PER_ACCOUNT = 10_000;

/** The changes that one account makes to others, each refused unless it is that account's to make. */
export class Administration {
  constructor(
    private readonly directory: Directory,
    private readonly actor: Rights,
  ) {}

  exists(name: AccountName): boolean {
    return this.directory.find(name) !== undefined;
  }

  create(name: AccountName, password: string): void {
    this.actor.checkAdministrator('create accounts');
    const obstacle = this.#obstacleToCreating(name);
    if (obstacle) throw operationFailed('CREATE USER', name, obstacle);
    checkPassword(password);
    const { user, host } = name;
    const { home } = this.actor.account;
    const credentials = hashPassword(password);
    this.directory.put({ id: randomUUID(), user, host, role: 'ordinary', home, credentials, grants: [] });
  }

  drop(name: AccountName): void {
    const account = this.#ordinary('DROP USER', name);
    if (!account) throw operationFailed('DROP USER', name, 'there is no such account');
    if (!this.#owns(account)) throw notOwned('drop');
    this.directory.remove(account);
  }

  setPassword(name: AccountName, password: string): void {
    const account = this.directory.find(name);
    const isOwn = account?.id === this.actor.account.id;
    if (!isOwn) this.actor.checkAdministrator("set another account's password");
    if (!account) throw noSuchAccount(name);
    if (!isOwn && !this.#owns(account)) throw notOwned('set the password of');
    if (account.role === 'root')
      throw operationFailed('SET PASSWORD', name, "its password is set in the server's configuration");
    if (account.role !== 'ordinary' && password === '') throw invalidPassword('a built-in account must have one');
    checkPassword(password);
    this.directory.put({ ...account, credentials: hashPassword(password) });
  }

  /** The caller has checked that the actor administers the grant's level. */
  grant(name: AccountName, granted: Grant): void {
    const account = this.#ordinary('GRANT', name);
    if (!account) throw noSuchAccount(name);
    const grants = withGranted(account.grants, granted);
    if (grants.length > MAX_GRANTS_PER_ACCOUNT)
      throw operationFailed('GRANT', name, `an account can hold at most ${MAX_GRANTS_PER_ACCOUNT} grants`);
    this.directory.put({ ...account, grants });
  }

  /** The caller has checked that the actor administers the grant's level. */
  revoke(name: AccountName, revoked: Grant): void {
    const account = this.#ordinary('REVOKE', name);
    if (!account?.grants.some((grant) => isWithin(grant, revoked))) throw noSuchGrant(name, revoked);
    this.directory.put({ ...account, grants: withRevoked(account.grants, revoked) });
  }

  /** Leaves the grants of other administrators. */
  revokeAll(name: AccountName): void {
    const account = this.#ordinary('REVOKE', name);
    if (!account) throw noSuchGrant(name);
    const grants = account.grants.filter(({ database }) => !this.actor.administers(database));
    this.directory.put({ ...account, grants });
  }

  #ordinary(operation: string, name: AccountName): Account | undefined {
    const account = this.directory.find(name);
    if (account && account.role !== 'ordinary') throw operationFailed(operation, name, 'it is a built-in account');
    return account;
  }

  /** An administrator owns an account that it created, for as long as nobody else has granted it anything. */
  #owns({ role, home, grants }: Account): boolean {
    const databases = [home, ...grants.map(({ database }) => database)];
    return this.actor.isRoot || (role === 'ordinary' && databases.every((each) => this.actor.administers(each)));
  }

  #obstacleToCreating(name: AccountName): string | undefined {
    const namesakes = this.directory.withUser(name.user);
    if (this.exists(name)) return 'it already exists';
    if (!USER_NAME.test(name.user)) return 'a user name has 4 to 20 letters and digits, and starts with a letter';
    if (!isHostPattern(name.host)) return 'a host is an IP address, in which _ and % are wildcards';
    if (namesakes.some(({ role }) => role !== 'ordinary')) return 'the user name belongs to a built-in account';
    // A narrower host pattern would take over the logins of the existing account.
    if (!namesakes.every((account) => this.#owns(account))) return 'the user name is in use outside your database';
    if (namesakes.length >= MAX_HOSTS_PER_USER) return `a user name can have at most ${MAX_HOSTS_PER_USER} hosts`;
    return this.directory.size >= MAX_ACCOUNTS ? `there can be at most ${MAX_ACCOUNTS} accounts` : undefined;
  }
}

function checkPassword(password: string): void {
  if (password !== '' && !PASSWORD.test(password)) throw invalidPassword('6 to 20 letters, digits and @#$%^&+=');
}

function notOwned(action: string): Error {
  return operationDenied(
    `only ${ROOT_USER} may ${action} an account that you did not create, or that has rights outside your database`,
  );
}
