import { withoutSecrets } from '../../accounts/secrets.js';
import { SqlError } from '../../errors/sql-error.js';
import { integerColumn, listing } from '../session/listing.js';
import type { Session } from '../session/session.js';
import type { Listing } from '../statement-context.js';

const SHORT_INFO_CHARACTERS = 100;
const FULL_INFO_CHARACTERS = 65_535;

export async function kill(session: Session, id: number, target: 'connection' | 'query'): Promise<void> {
  const victim = [...session.instance.sessions].find(({ client }) => client.connectionId === id);
  if (!victim) throw new SqlError(1094, 'HY000', `Unknown thread id: ${id}`);
  if (!session.principal.oversees(victim.principal))
    throw new SqlError(1095, 'HY000', `You are not owner of thread ${id}`);
  if (target === 'query') {
    await victim.interrupt();
    if (victim === session) throw session.activity.stopReason;
  } else if (victim === session) {
    setImmediate(() => session.client.disconnect());
    throw new SqlError(1927, '70100', 'Connection was killed');
  } else {
    victim.client.disconnect();
    await victim.close();
  }
}

export function processList(session: Session, full: boolean): Listing {
  const now = Date.now();
  const length = full ? FULL_INFO_CHARACTERS : SHORT_INFO_CHARACTERS;
  const rows = [...session.instance.sessions]
    .filter(({ principal }) => session.principal.oversees(principal))
    .map((each) => {
      const {
        client,
        database,
        environment,
        activity: { sql, since },
      } = each;
      return [
        client.connectionId,
        client.user,
        `${client.host}:${client.port}`,
        database ?? null,
        sql === undefined ? 'Sleep' : 'Query',
        Math.floor((now - since) / 1000),
        sql === undefined ? '' : (session.instance.waits.stateOf(each) ?? 'executing'),
        sql === undefined ? null : withoutSecrets(environment.parseOptions.charset.decode(sql.slice(0, length))),
      ];
    });
  return listing([integerColumn('Id'), 'User', 'Host', 'db', 'Command', integerColumn('Time'), 'State', 'Info'], rows);
}
