import { parseArgs } from 'node:util';
import { startCluster } from '../../support/cluster.js';
import { startPlainServer } from '../../support/mariadb.js';
import { runSeed } from './run-seed.js';

const STATEMENTS_PER_SEED = 500;

const { values } = parseArgs({
  options: {
    seed: { type: 'string', default: '1' },
    statements: { type: 'string', default: '100000' },
    print: { type: 'boolean', default: false },
  },
});
const wanted = Number(values.statements);
const [floe, plain] = await Promise.all([startCluster(), startPlainServer()]);
const total = { statements: 0, succeeded: 0, differences: 0 };
try {
  for (let seed = Number(values.seed); total.statements < wanted; seed++) {
    const count = Math.min(STATEMENTS_PER_SEED, wanted - total.statements);
    const outcome = await runSeed({ floe, plain }, seed, count, ({ sql, parameters }) => {
      if (values.print) console.log(`${sql};${parameters?.length ? ` -- ${JSON.stringify({ parameters })}` : ''}`);
    });
    for (const difference of outcome.differences) console.log(difference);
    total.statements += outcome.statements;
    total.succeeded += outcome.succeeded;
    total.differences += outcome.differences.length;
  }
} finally {
  await Promise.all([floe.stop(), plain.stop()]);
}
console.log(`${total.statements} statements, ${total.succeeded} without an error, ${total.differences} differences`);
process.exitCode = total.differences > 0 ? 1 : 0;
