import { pino } from 'pino';
import { Failpoints } from '../../src/failpoints/failpoints.js';
import { startServer } from '../../src/server/floe-server.js';

// Floe, which holds each job at one failpoint and dies by SIGKILL once `jobs` have got there. One crash tests them all.
const { options, failpoint, jobs } = JSON.parse(process.env.CRASH_PLAN ?? '{}');
const failpoints = new Failpoints();
let arrived = 0;
failpoints.arm(failpoint, (group) => {
  if (group !== '' && group !== '2') return;
  if (++arrived === jobs) process.kill(process.pid, 'SIGKILL');
  return new Promise(() => {});
});
await startServer({ ...options, failpoints, logger: pino({ level: 'silent' }) });
console.log('listening');
