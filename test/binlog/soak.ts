import { runBankScenario } from './bank-scenario.js';

const [rounds = 20, pace = 500] = process.argv.slice(2).map(Number);
console.table(await runBankScenario(rounds, pace));
