import { Client } from './client.js';
import { Server } from './server.js';

/** Owns the servers and clients of a test or suite, so that one call ends them all however it went. */
export class Stage {
  #servers = [];
  #clients = [];

  /** A stage that is cleared when the test ends. */
  static of(test) {
    const stage = new Stage();
    test.after(() => stage.clear());
    return stage;
  }

  async server(options) {
    const server = await Server.start(options);
    this.#servers.push(server);
    return server;
  }

  /** A client that has yet to connect. */
  async launch(server, variant) {
    const client = await Client.launch(server, variant);
    this.#clients.push(client);
    return client;
  }

  async connect(server, variant) {
    const client = await this.launch(server, variant);
    await client.connect();
    return client;
  }

  async clear() {
    try {
      await Promise.all(this.#clients.splice(0).map((client) => client.close()));
    } finally {
      await Promise.all(this.#servers.splice(0).map((server) => server.stop()));
    }
  }
}
