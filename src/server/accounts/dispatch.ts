import type { AccountStatement } from '../../sql/ast/account.js';
import type { ShowTarget } from '../../sql/ast/show.js';
import type { Statement } from '../../sql/ast/statement.js';
import type { ParsedStatement } from '../../sql/parse.js';
import type { Outcome } from '../statement-context.js';
import { changeAccounts } from './change-accounts.js';
import { type AccountContext, nameOf } from './context.js';
import { showCreateUser, showGrants, showPrivileges } from './show-accounts.js';

const CHANGES: ReadonlySet<Statement['kind']> = new Set<AccountStatement['kind']>([
  'create-user',
  'alter-user',
  'drop-user',
  'set-password',
  'grant',
  'revoke',
  'revoke-all',
]);
const LISTINGS: ReadonlySet<ShowTarget['kind']> = new Set(['grants', 'create-user', 'privileges']);

function isChange(statement: Statement): statement is AccountStatement {
  return CHANGES.has(statement.kind);
}

export function isAccountStatement(statement: Statement): boolean {
  return statement.kind === 'show' ? LISTINGS.has(statement.target.kind) : isChange(statement);
}

export async function runAccountStatement({ statement }: ParsedStatement, context: AccountContext): Promise<Outcome> {
  if (isChange(statement)) return changeAccounts(statement, context);
  const target = statement.kind === 'show' ? statement.target : undefined;
  switch (target?.kind) {
    case 'grants':
      return showGrants(nameOf(target.account, context), context);
    case 'create-user':
      return showCreateUser(nameOf(target.account, context), context);
    case 'privileges':
      return showPrivileges();
    default:
      throw new Error(`${statement.kind} is not an account statement`);
  }
}
