import type { AccountName } from '../../accounts/account.js';
import type { Accounts, Principal } from '../../accounts/accounts.js';
import { canonicalHost } from '../../accounts/host-pattern.js';
import type { Account } from '../../sql/ast/account.js';
import type { StatementContext } from '../statement-context.js';

export interface AccountContext extends StatementContext {
  readonly accounts: Accounts;
  readonly principal: Principal;
}

/** No account means the session's own. */
export function nameOf(account: Account | undefined, { principal }: AccountContext): AccountName {
  if (account?.kind === 'named') return { user: account.user, host: canonicalHost(account.host) };
  return { user: principal.user, host: principal.host };
}
