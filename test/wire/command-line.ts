import { runCommand } from '../support/command.js';
import { commandLineClient } from '../support/tools.js';

/** What the `mariadb` or `mysql` command prints, errors included. */
export async function commandLine({ port, user, password }, args) {
  const { path, env } = await commandLineClient();
  const login = ['--no-defaults', '-h127.0.0.1', `-P${port}`, `-u${user}`, `-p${password}`];
  const client = runCommand(path, [...login, ...args], { env });
  await client.ended;
  return client.stdout + client.stderr;
}
