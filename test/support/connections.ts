import { type Connection, type ConnectionOptions, createConnection } from 'mysql2/promise';

/** Opens mysql2 connections, and drops those that a test left open. */
export class Connections {
  readonly #opened: Connection[] = [];

  async open(options: ConnectionOptions): Promise<Connection> {
    const connection = await createConnection(options);
    // Tests kill servers under idle connections. The next query on one still fails.
    connection.on('error', () => {});
    this.#opened.push(connection);
    return connection;
  }

  destroyAll(): void {
    for (const connection of this.#opened.splice(0)) connection.destroy();
  }
}
