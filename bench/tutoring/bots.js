// Tutoring bots on the stock Faye client. Like those that exist, they retry nothing, claim far more often than they
// need to, and say `joined` as soon as their first subscription is acknowledged.
import { createRequire } from 'node:module';
import { setTimeout as delay } from 'node:timers/promises';

const { Client } = createRequire(import.meta.url)('faye');

const CHATS_PER_TEACHER = 5;
const CLAIM_EVERY_MS = 10;
const STUDENTS_START_AFTER_MS = 100;
const STALL_MS = 60_000;

// Each holds two sockets while it connects, so a larger crowd at once would run out of them.
const MOST_ARRIVING = 1000;

/** @typedef {{ students: number, teachers: number, messages: number }} Load */
/** @typedef {Record<string, string>} ChatChannels */

/** @param {number} number */
export const question = (number) => `Message from teacher: ${number}`;

/** @param {number} number @param {number} studentId */
export const answer = (number, studentId) => `Message #${number} from student ${studentId}`;

/** One run. It ends when a teacher sees a status without students. */
export class Bots {
  /** How many students were told that their chat had ended. */
  served = 0;
  claims = 0;
  statuses = 0;
  answers = 0;

  #urls;
  #load;
  #clientsMade = 0;
  /** @type {Set<any>} */
  #clients = new Set();
  /** @type {NodeJS.Timeout[]} */
  #timers = [];
  #finish = () => {};
  /** @type {(error: unknown) => void} */
  #fail = () => {};

  /**
   * @param {string[]} urls Clients are spread over them.
   * @param {Load} load
   */
  constructor(urls, load) {
    this.#urls = urls;
    this.#load = load;
  }

  async run() {
    try {
      await new Promise((resolve, reject) => {
        [this.#finish, this.#fail] = [() => resolve(null), reject];
        this.#watchForStall();
        this.#start().catch(reject);
      });
    } finally {
      this.#timers.forEach(clearInterval);
      this.#clients.forEach((client) => client.disconnect());
    }
  }

  async #start() {
    const shared = this.#newClient();
    for (let id = 1; id <= this.#load.teachers; id++) this.#teacher(shared, id).catch(this.#fail);
    await delay(STUDENTS_START_AFTER_MS);

    let lastId = 0;
    await Promise.all(Array.from({ length: MOST_ARRIVING }, async () => {
      while (lastId < this.#load.students) await this.#student(++lastId);
    }));
  }

  /** @param {any} client @param {number} id */
  async #teacher(client, id) {
    let chats = 0;
    let mayBeWaiting = true;
    const claim = () => {
      if (chats >= CHATS_PER_TEACHER || !mayBeWaiting) return;
      this.claims++;
      client.publish('/presence/claim_student', { teacherId: id });
    };

    await client.subscribe('/presence/status', (/** @type {any} */ { students }) => {
      if (id === 1) this.statuses++;
      mayBeWaiting = students.waiting > 0;
      if (students.waiting === 0 && students.total === 0) this.#finish();
    });
    await client.subscribe(`/presence/new_chat/teacher/${id}`, (/** @type {ChatChannels} */ chat) => {
      if (++chats > CHATS_PER_TEACHER) this.#fail(new Error(`Teacher ${id} was given ${chats} chats at once`));
      this.#teach(client, id, chat, () => {
        chats--;
        claim();
      });
    });
    await client.publish('/presence/teacher/connect', { userId: id, role: 'teacher' });
    this.#timers.push(setInterval(claim, CLAIM_EVERY_MS));
  }

  /** @param {any} client @param {number} id @param {ChatChannels} chat @param {() => void} onEnd */
  #teach(client, id, chat, onEnd) {
    let sent = 0;
    const ask = () => client.publish(chat.sendChannel, { message: question(++sent) });
    const subscriptions = [
      client.subscribe(chat.receiveChannel, () => {
        if (sent < this.#load.messages) ask();
        else client.publish(chat.terminateChannel, { message: 'teacher is ending the chat.' });
      }),
      client.subscribe(chat.readyChannel, ask),
      client.subscribe(chat.terminatedChannel, () => {
        subscriptions.forEach((subscription) => subscription.cancel());
        onEnd();
      }),
    ];
    subscriptions[0].then(() => client.publish(chat.joinedChannel, { userId: id }), this.#fail);
  }

  /**
   * Completes once the student is in the queue.
   * @param {number} id
   */
  async #student(id) {
    const client = this.#newClient();
    const self = { userId: id, role: 'student' };
    const goHome = async () => {
      this.served++;
      await client.publish('/presence/student/disconnect', self);
      subscriptions.forEach((subscription) => subscription.cancel());
      this.#clients.delete(client);
      client.disconnect();
    };
    const join = (/** @type {ChatChannels} */ chat) => {
      let sent = 0;
      const receiving = client.subscribe(chat.receiveChannel, () => {
        this.answers++;
        client.publish(chat.sendChannel, { message: answer(++sent, id) });
      });
      subscriptions.push(receiving, client.subscribe(chat.terminatedChannel, () => goHome().catch(this.#fail)));
      receiving.then(() => client.publish(chat.joinedChannel, { userId: id }), this.#fail);
    };

    const subscriptions = [client.subscribe(`/presence/new_chat/student/${id}`, join)];
    await subscriptions[0];
    await client.publish('/presence/student/connect', self);
  }

  #newClient() {
    const client = new Client(this.#urls[this.#clientsMade++ % this.#urls.length]);
    this.#clients.add(client);
    return client;
  }

  #watchForStall() {
    let answersBefore = 0;
    this.#timers.push(setInterval(() => {
      if (this.answers === answersBefore) this.#fail(new Error(`The run stalled with ${this.served} students served`));
      answersBefore = this.answers;
    }, STALL_MS));
  }
}
