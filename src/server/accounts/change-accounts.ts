import { type AccountName, quoteAccount } from '../../accounts/account.js';
import { Administration } from '../../accounts/administration.js';
import { unsupported, type Warning } from '../../errors/sql-error.js';
import { isAuthPlugin } from '../../protocol/authentication.js';
import type {
  AccountSpecification,
  AccountStatement,
  AlterUser,
  CreateUser,
  DropUser,
  Grant,
  Revoke,
} from '../../sql/ast/account.js';
import type { Done } from '../statement-context.js';
import { type AccountContext, nameOf } from './context.js';
import { requestedGrant } from './requested-grant.js';

/** Applies the statement to all the accounts that it lists, or to none. */
export async function changeAccounts(statement: AccountStatement, context: AccountContext): Promise<Done> {
  const { accounts, principal, logger } = context;
  await context.commit();
  const warnings = await accounts.change((directory) => {
    const { rights } = principal;
    rights.checkExists();
    const change = new AccountChange(new Administration(directory, rights), context);
    change.apply(statement);
    return change.notes;
  });
  logger.info({ by: quoteAccount(principal), statement: statement.kind }, 'Accounts changed');
  return { kind: 'done', warnings };
}

class AccountChange {
  readonly notes: Warning[] = [];

  constructor(
    private readonly administration: Administration,
    private readonly context: AccountContext,
  ) {}

  apply(statement: AccountStatement): void {
    const { administration, context } = this;
    switch (statement.kind) {
      case 'create-user':
        this.#create(statement);
        break;
      case 'alter-user':
        this.#alter(statement);
        break;
      case 'drop-user':
        this.#drop(statement);
        break;
      case 'set-password':
        administration.setPassword(nameOf(statement.account, context), statement.password);
        break;
      case 'grant':
        this.#grant(statement);
        break;
      case 'revoke':
        this.#revoke(statement);
        break;
      case 'revoke-all':
        for (const account of statement.accounts) administration.revokeAll(nameOf(account, context));
        break;
    }
  }

  #create({ users, ifNotExists }: CreateUser): void {
    for (const user of users) {
      const name = nameOf(user.account, this.context);
      if (ifNotExists && this.administration.exists(name)) this.#note(3163, name, 'already exists');
      else this.administration.create(name, passwordOf(user) ?? '');
    }
  }

  #alter({ users, ifExists }: AlterUser): void {
    const mayKnowOfOthers = this.context.principal.rights.isAdministrator;
    for (const user of users) {
      const name = nameOf(user.account, this.context);
      const password = passwordOf(user);
      if (password === undefined) throw unsupported('ALTER USER without IDENTIFIED BY');
      if (ifExists && mayKnowOfOthers && !this.administration.exists(name)) this.#note(3162, name, 'does not exist');
      else this.administration.setPassword(name, password);
    }
  }

  #drop({ accounts, ifExists }: DropUser): void {
    for (const account of accounts) {
      const name = nameOf(account, this.context);
      if (ifExists && !this.administration.exists(name)) this.#note(3162, name, 'does not exist');
      else this.administration.drop(name);
    }
  }

  #grant(statement: Grant): void {
    const granted = requestedGrant(statement, this.context);
    for (const user of statement.users) {
      const name = nameOf(user.account, this.context);
      const password = passwordOf(user);
      if (password !== undefined) {
        if (this.administration.exists(name)) this.administration.setPassword(name, password);
        else this.administration.create(name, password);
      }
      this.administration.grant(name, granted);
    }
  }

  #revoke(statement: Revoke): void {
    const revoked = requestedGrant(statement, this.context);
    for (const account of statement.accounts) this.administration.revoke(nameOf(account, this.context), revoked);
  }

  #note(code: number, name: AccountName, state: string): void {
    this.notes.push({ level: 'Note', code, message: `Authorization ID ${quoteAccount(name)} ${state}.` });
  }
}

/** Undefined without an IDENTIFIED clause. */
function passwordOf({ identification }: AccountSpecification): string | undefined {
  if (!identification) return undefined;
  const { plugin, hash, password = '' } = identification;
  if (hash !== undefined) throw unsupported('a password given as a hash');
  if (plugin !== undefined && !isAuthPlugin(plugin.toLowerCase()))
    throw unsupported(`the authentication plugin ${plugin}`);
  return password;
}
