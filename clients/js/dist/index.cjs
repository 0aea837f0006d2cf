"use strict";
var __defProp = Object.defineProperty;
var __getOwnPropDesc = Object.getOwnPropertyDescriptor;
var __getOwnPropNames = Object.getOwnPropertyNames;
var __hasOwnProp = Object.prototype.hasOwnProperty;
var __export = (target, all) => {
  for (var name in all)
    __defProp(target, name, { get: all[name], enumerable: true });
};
var __copyProps = (to, from, except, desc) => {
  if (from && typeof from === "object" || typeof from === "function") {
    for (let key of __getOwnPropNames(from))
      if (!__hasOwnProp.call(to, key) && key !== except)
        __defProp(to, key, { get: () => from[key], enumerable: !(desc = __getOwnPropDesc(from, key)) || desc.enumerable });
  }
  return to;
};
var __toCommonJS = (mod) => __copyProps(__defProp({}, "__esModule", { value: true }), mod);

// src/index.js
var index_exports = {};
__export(index_exports, {
  BelfryError: () => BelfryError,
  Client: () => Client,
  Scheduler: () => Scheduler,
  Subscription: () => Subscription
});
module.exports = __toCommonJS(index_exports);

// src/connection/transport.js
var CALLS = "/service/rpc/";
var MOST_MESSAGES = 500;
var MOST_CHARACTERS = 128 * 1024;
function takeBatch(queue) {
  let size = 0;
  const over = queue.findIndex(({ json }, index) => (size += json.length) > MOST_CHARACTERS && index > 0 || index === MOST_MESSAGES);
  return queue.splice(0, over < 0 ? queue.length : over);
}
var encode = (batch) => `[${batch.map(({ json }) => json).join(",")}]`;

// src/errors.js
var BelfryError = class extends Error {
  name = "BelfryError";
  /** Whether a call or publish was sent and never answered, so that it may have taken effect. */
  mayHaveRun = false;
  /** @type {any} What an RPC method attached to its own error. */
  data;
  /**
   * @param {string} message
   * @param {number | null} [code]
   * @param {string[]} [params]
   */
  constructor(message, code = null, params = []) {
    super(message);
    this.code = code;
    this.params = params;
  }
  toString() {
    return this.code === null ? this.message : `${this.code}:${this.params.join(",")}:${this.message}`;
  }
};
var LinkError = class extends BelfryError {
  /** Whether the server has told the client not to come back. */
  isFinal = false;
};
var ExtensionError = class extends BelfryError {
};
function refusalIn({ error, data, channel, subscription }) {
  const text = String(error ?? "The server refused and gave no reason");
  const parts = /^(\d{3}):(([^:]*):.*)$/s.exec(text);
  if (!parts) return Object.assign(new BelfryError(text), { data });
  const name = String(subscription ?? channel);
  const params = parts[2].startsWith(`${name}:`) ? [name] : parts[3].split(",");
  return Object.assign(new BelfryError(parts[2].slice(params.join(",").length + 1), Number(parts[1]), params), { data });
}
var isTemporary = ({ code }) => code === 429 || code === 503;
var mayPass = (refusal) => refusal instanceof ExtensionError || refusal.code === 408 || refusal.code === 429 || Number(refusal.code) >= 500;
var isTooBig = (error) => error instanceof LinkError && (error.code === 413 || error.code === 1009);
function guard(action, failed) {
  const report = (error) => {
    (globalThis.reportError ?? console.error)(error);
    failed?.(error);
  };
  try {
    const result = action();
    if (result instanceof Promise) result.catch(report);
  } catch (error) {
    report(error);
  }
}

// src/addresses.js
var DEFAULT_MOUNT = "/faye";
function addressesOf(endpoint, endpoints, page) {
  const urlFor = (transport, mount) => {
    const url = parse(endpoints[transport] ?? endpoint, page);
    if (!endpoints[transport] && url.pathname === "/") url.pathname = mount;
    return url;
  };
  const [first, second] = [DEFAULT_MOUNT, "/"].map((mount) => addressOf(urlFor("websocket", mount), urlFor("long-polling", mount)));
  return first.socketUrl === second.socketUrl && first.pollUrl === second.pollUrl ? [first] : [first, second];
}
function parse(given, page) {
  const mistake = new TypeError("The endpoint must be an http, https, ws or wss URL, such as http://127.0.0.1:9292");
  try {
    const url = new URL(given, page);
    if (/^(http|ws)s?:$/.test(url.protocol)) return url;
  } catch {
    throw mistake;
  }
  throw mistake;
}
function addressOf(socket, poll) {
  const credentials = `${poll.username}:${poll.password}`.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(parseInt(hex, 16)));
  poll.username = poll.password = poll.hash = socket.hash = "";
  return {
    socketUrl: socket.href.replace(/^http/, "ws"),
    pollUrl: poll.href.replace(/^ws/, "http"),
    pollHeaders: credentials === ":" ? {} : { Authorization: `Basic ${btoa(credentials)}` }
  };
}

// src/options.js
var NUMBERS = { retry: 15, timeout: 60, interval: 0, maxQueued: 1e4 };
var OTHERS = ["token", "endpoints", "WebSocket", "fetch", "scheduler", "websocketExtensions"];
var NETWORK = ["proxy", "tls", "ca"];
function readOptions(endpoint, options) {
  checkNames(options, [...Object.keys(NUMBERS), ...OTHERS, ...NETWORK]);
  const page = globalThis.document?.baseURI ?? globalThis.location?.href;
  const numbers = { ...NUMBERS };
  for (const [name, value] of Object.entries(options).filter(([, given]) => given !== void 0 && given !== null)) {
    if (NETWORK.includes(name) && !page) {
      throw new TypeError(`Faye's option "${name}" is not supported. Set the options "fetch" and "WebSocket" to ones that apply it`);
    }
    if (!(name in NUMBERS)) continue;
    if (!(Number(value) >= 0)) throw new TypeError(`The option "${name}" must be a number that is not negative`);
    if (Number(value) > 0) Object.assign(numbers, { [name]: Number(value) });
  }
  return {
    ...options,
    ...numbers,
    addresses: addressesOf(endpoint, options.endpoints ?? {}, page),
    /** @type {Record<string, string>} */
    headers: {},
    /** @type {Set<string>} */
    disabled: /* @__PURE__ */ new Set()
  };
}
function checkNames(options, known) {
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown) throw new TypeError(`Unrecognized option: ${unknown}`);
}

// src/support/deferred.js
var ignore = () => {
};
var Deferred = class {
  /** @type {(value: T) => void} */
  resolve = ignore;
  /** @type {(error: unknown) => void} */
  reject = ignore;
  /** @type {Promise<T>} */
  promise = new Promise((resolve, reject) => Object.assign(this, { resolve, reject }));
  constructor() {
    this.promise.catch(ignore);
  }
};
function outcomeOf(promise) {
  const caller = (listener, context) => (value) => guard(() => listener?.call(context, value));
  const methods2 = {
    callback: (listener, context) => void promise.then(caller(listener, context), ignore),
    errback: (listener, context) => void promise.catch(caller(listener, context))
  };
  promise.catch(ignore);
  return Object.assign(promise, methods2);
}

// src/support/time.js
var FIRST_PAUSE_MS = 500;
var LONGEST_TIMER_MS = 2 ** 31 - 1;
function backoff(failures, capSeconds) {
  return Math.min(FIRST_PAUSE_MS * 2 ** failures, capSeconds * 1e3) * (0.25 + 0.75 * Math.random());
}
function pause(ms, signal) {
  return new Promise((resolve) => {
    const timer = setTimeout(end, Math.min(ms, LONGEST_TIMER_MS));
    signal.addEventListener("abort", end);
    if (signal.aborted) end();
    function end() {
      clearTimeout(timer);
      signal.removeEventListener("abort", end);
      resolve();
    }
  });
}
async function within(promise, ms, signal, tooLate) {
  const settled = new AbortController();
  signal.addEventListener("abort", () => settled.abort(), { signal: settled.signal });
  if (signal.aborted) settled.abort();
  try {
    return await Promise.race([promise, pause(ms, settled.signal).then(() => Promise.reject(tooLate))]);
  } finally {
    settled.abort();
  }
}

// src/publishing/scheduler.js
function initialize(message, options) {
  Object.assign(this, { message, options, attempts: 0 });
}
var methods = {
  getTimeout() {
    return this.options.timeout;
  },
  getInterval() {
    return this.options.interval;
  },
  isDeliverable() {
    const { attempts = Infinity, deadline = Infinity } = this.options;
    return this.attempts < attempts && Date.now() <= deadline;
  },
  send() {
    this.attempts++;
  },
  succeed() {
  },
  fail() {
  },
  abort() {
  }
};
Object.assign(initialize.prototype, methods);
var Scheduler = (
  /** @type {any} */
  initialize
);

// src/publishing/job.js
var KEY_LIFETIME_MS = 4.5 * 6e4;
var Job = class {
  /** @type {Deferred<any>} */
  outcome = new Deferred();
  isSettled = false;
  #json;
  #key;
  #schedule;
  #isOut = false;
  /** When it was first sent without an answer coming back. */
  #unansweredSince = Infinity;
  #sentAt = 0;
  /**
   * @param {string} channel
   * @param {unknown} data
   * @param {JobOptions} options
   * @param {import('../options.js').Settings} settings
   */
  constructor(channel, data, { attempts, deadline, key, signal }, settings) {
    this.channel = channel;
    this.isCall = String(channel).startsWith(CALLS);
    this.#json = JSON.stringify({ channel, data });
    this.size = this.#json.length;
    this.#key = this.isCall ? void 0 : key ?? randomKey();
    this.#schedule = new (settings.scheduler ?? Scheduler)(
      { channel, data },
      { timeout: settings.timeout, interval: settings.retry, attempts, deadline: deadline ? Date.now() + deadline * 1e3 : void 0 }
    );
    const abort = () => this.giveUp("It was aborted");
    const expire = () => this.giveUp("Its deadline has passed", 408);
    const timer = deadline ? setTimeout(expire, Math.min(deadline * 1e3, LONGEST_TIMER_MS)) : void 0;
    signal?.addEventListener("abort", abort);
    if (signal?.aborted) abort();
    this.outcome.promise.catch(ignore).then(() => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", abort);
    });
  }
  /** Gives up if it should not be sent again. */
  review() {
    if (Date.now() - this.#unansweredSince > KEY_LIFETIME_MS) this.giveUp("It went unanswered for too long to be repeated safely");
    guard(() => this.isSettled || this.#schedule.isDeliverable() || this.giveUp("It has no attempts left"));
  }
  /** The message for one more attempt. */
  begin() {
    [this.#isOut, this.#sentAt] = [true, Date.now()];
    guard(() => this.#schedule.send());
    return { ...JSON.parse(this.#json), ext: { key: this.#key } };
  }
  /** @param {boolean} wasAnswered */
  attemptFailed(wasAnswered) {
    this.#isOut = false;
    if (!wasAnswered) this.#unansweredSince = Math.min(this.#unansweredSince, this.#sentAt);
    guard(() => this.#schedule.fail());
  }
  /** @param {unknown} result */
  succeed(result) {
    if (!this.isSettled) guard(() => this.#schedule.succeed());
    this.isSettled = true;
    this.outcome.resolve(result);
  }
  /** @param {unknown} error */
  fail(error) {
    if (!this.isSettled) guard(() => this.#schedule.abort());
    this.isSettled = true;
    this.outcome.reject(error);
  }
  /**
   * @param {string} why
   * @param {number | null} [code]
   */
  giveUp(why, code = null) {
    const error = new BelfryError(`Gave up on ${this.channel}. ${why}`, code, [this.channel]);
    this.fail(Object.assign(error, { mayHaveRun: this.#isOut || this.#unansweredSince < Infinity }));
  }
};
function randomKey() {
  return btoa(String.fromCharCode(...crypto.getRandomValues(new Uint8Array(15))));
}

// src/connection/environment.js
var TICK_MS = 2e3;
function watchEnvironment(signal, { woke, leaving }) {
  globalThis.addEventListener?.("online", () => woke(true), { signal });
  globalThis.addEventListener?.("pageshow", () => woke(false), { signal });
  globalThis.addEventListener?.("pagehide", leaving, { signal });
  globalThis.document?.addEventListener("resume", () => woke(false), { signal });
  globalThis.document?.addEventListener("visibilitychange", () => document.hidden || woke(false), { signal });
  let last = Date.now();
  const ticks = setInterval(() => {
    if (Date.now() - last > 3 * TICK_MS) woke(false);
    last = Date.now();
  }, TICK_MS);
  signal.addEventListener("abort", () => clearInterval(ticks));
}

// src/connection/extensions.js
var PATIENCE_MS = 1e3;
var Pipeline = class {
  #extensions;
  #stage;
  /** @type {Place[]} */
  #waiting = [];
  /**
   * @param {Extension[]} extensions
   * @param {'incoming' | 'outgoing'} stage
   */
  constructor(extensions, stage) {
    this.#extensions = extensions;
    this.#stage = stage;
  }
  /**
   * @param {Envelope} message
   * @param {Passed} passed
   * @param {Failed} failed
   */
  pass(message, passed, failed) {
    const place = {};
    let isLate = false;
    this.#waiting.push(place);
    this.#run(message, [...this.#extensions], failed, (result) => {
      clearTimeout(place.timer);
      if (isLate) passed(result, true);
      else this.#leave(place, () => passed(result, false));
    });
    if (place.release) return;
    place.timer = setTimeout(() => {
      isLate = true;
      this.#leave(place, ignore);
    }, PATIENCE_MS);
  }
  /**
   * @param {Place} place
   * @param {() => void} release
   */
  #leave(place, release) {
    place.release = release;
    while (this.#waiting[0]?.release) this.#waiting.shift()?.release?.();
  }
  /**
   * @param {Envelope | null} message
   * @param {Extension[]} remaining
   * @param {Failed} failed
   * @param {(message: Envelope | null) => void} done
   */
  #run(message, remaining, failed, done) {
    if (!message || remaining.length === 0) return done(message ?? null);
    const [extension, ...rest] = remaining;
    const step = extension[this.#stage];
    let hasPassed = false;
    const next = (result) => {
      hasPassed = true;
      this.#run(result, rest, failed, done);
    };
    if (!step) return next(message);
    const call = () => step.length >= 3 ? step.call(extension, message, null, next) : step.call(extension, message, next);
    guard(call, (error) => hasPassed || next(failed(error)));
  }
};

// src/connection/polling.js
var PollingTransport = class {
  name = (
    /** @type {const} */
    "long-polling"
  );
  #settings;
  #receiver;
  /** @type {Set<AbortController>} */
  #requests = /* @__PURE__ */ new Set();
  #isClosed = false;
  // The ends of three chains: polls, other requests, and those of the others that subscribe.
  #polled = Promise.resolve();
  #sent = Promise.resolve();
  #subscribed = Promise.resolve();
  /**
   * @param {import('../options.js').LinkSettings} settings
   * @param {import('./transport.js').Receiver} receiver
   */
  constructor(settings, receiver) {
    this.#settings = settings;
    this.#receiver = receiver;
  }
  /** @param {Outgoing[]} messages */
  send(messages) {
    const prompt = messages.filter(({ channel }) => channel !== "/meta/connect" && !channel.startsWith(CALLS));
    while (prompt.length > 0) {
      const batch = takeBatch(prompt);
      this.#sent = this.#exchange(batch, this.#sent);
      if (batch.some(({ channel }) => channel === "/meta/subscribe")) this.#subscribed = this.#sent;
    }
    for (const message of messages) {
      if (message.channel === "/meta/connect") this.#polled = this.#poll(message, this.#polled);
      else if (message.channel.startsWith(CALLS)) this.#exchange([message], this.#sent);
    }
  }
  /**
   * Another request would take another connection, and so prove nothing about the one that holds the poll.
   * @param {boolean} networkChanged
   */
  probe(networkChanged) {
    if (networkChanged) this.#receiver.fail(new LinkError("The network has changed"));
  }
  close() {
    this.#isClosed = true;
    this.#requests.forEach((request) => request.abort());
  }
  /**
   * @param {Outgoing[]} batch
   * @param {Promise<void>} earlier
   */
  async #exchange(batch, earlier) {
    await earlier;
    this.#receiver.receive(await this.#post(batch));
  }
  /**
   * @param {Outgoing} connect
   * @param {Promise<void>} earlier
   */
  async #poll(connect, earlier) {
    const answer = await this.#post([connect]);
    await earlier;
    await this.#subscribed;
    this.#receiver.receive(answer);
  }
  /** @param {Outgoing[]} batch */
  async #post(batch) {
    if (this.#isClosed) return [];
    const { pollUrl, pollHeaders, headers, fetch = globalThis.fetch } = this.#settings;
    const request = new AbortController();
    this.#requests.add(request);
    try {
      const response = await fetch(pollUrl, {
        method: "POST",
        headers: { ...pollHeaders, ...headers, "Content-Type": "application/json" },
        body: encode(batch),
        credentials: "include",
        // A goodbye has to outlive its page.
        keepalive: batch.length === 1 && batch[0].channel === "/meta/disconnect",
        signal: request.signal
      });
      if (response.ok) return await response.json();
      const { status } = response;
      const error = new LinkError(await causeIn(response) || `HTTP ${status}`, status);
      this.#receiver.fail(Object.assign(error, { isFinal: status === 401 || status === 403 }));
    } catch (cause) {
      this.#receiver.fail(Object.assign(new LinkError("The request to the server failed"), { cause }));
    } finally {
      this.#requests.delete(request);
    }
    return [];
  }
};
async function causeIn(response) {
  const text = (await response.text()).trim();
  return text.startsWith("<") ? "" : text.slice(0, 300);
}

// src/connection/socket.js
var OPEN_TIMEOUT_MS = 5e3;
var PROBE_TIMEOUT_MS = 3e3;
var REFUSED = 1008;
var SocketTransport = class {
  name = (
    /** @type {const} */
    "websocket"
  );
  /** @type {WebSocket} */
  #socket;
  #receiver;
  #opened = new Deferred();
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #deadline;
  /**
   * @param {import('../options.js').LinkSettings} settings
   * @param {import('./transport.js').Receiver} receiver
   */
  constructor(settings, receiver) {
    this.#receiver = receiver;
    const socket = this.#socket = new (settings.WebSocket ?? WebSocket)(settings.socketUrl, [], { headers: settings.headers });
    this.#expect(OPEN_TIMEOUT_MS);
    socket.onopen = () => {
      this.#meetDeadline();
      this.#opened.resolve();
    };
    socket.onmessage = ({ data }) => this.#read(data);
    socket.onerror = () => this.#opened.reject(new LinkError("The WebSocket could not be opened"));
    socket.onclose = ({ code, reason }) => receiver.fail(Object.assign(new LinkError(reason || "The WebSocket closed", code), { isFinal: code === REFUSED }));
  }
  get opened() {
    return this.#opened.promise;
  }
  /** @param {import('./transport.js').Outgoing[]} messages */
  send(messages) {
    while (messages.length > 0 && this.#socket.readyState === 1) this.#socket.send(encode(takeBatch(messages)));
  }
  // Belfry and Faye both echo an empty batch.
  probe() {
    if (this.#socket.readyState !== 1) return;
    this.#expect(PROBE_TIMEOUT_MS);
    this.#socket.send("[]");
  }
  close() {
    this.#meetDeadline();
    this.#opened.reject(new LinkError("The WebSocket could not be opened"));
    this.#socket.onmessage = this.#socket.onclose = null;
    this.#socket.close();
  }
  /** @param {string} text */
  #read(text) {
    this.#meetDeadline();
    let messages;
    try {
      messages = JSON.parse(text);
    } catch {
      return this.#receiver.fail(new LinkError("The server sent something that is not JSON"));
    }
    this.#receiver.receive(messages);
  }
  /** @param {number} ms */
  #expect(ms) {
    this.#deadline ??= setTimeout(() => this.#receiver.fail(new LinkError("The WebSocket is silent")), ms);
  }
  #meetDeadline() {
    clearTimeout(this.#deadline);
    this.#deadline = void 0;
  }
};

// src/connection/link.js
var REPLY_TIMEOUT_MS = 2e4;
var WATCH_EVERY_MS = 1e3;
var lastId = 0;
var Link = class {
  /** @type {string | undefined} */
  clientId;
  /** @type {LinkError | undefined} Why it has ended. */
  error;
  /** Whether a Bayeux server has shown itself at the other end. */
  hasHadReply = false;
  /** @type {import('./transport.js').Transport} */
  #transport;
  #settings;
  #incoming;
  #outgoing;
  #deliver;
  #ended = new AbortController();
  #heardAt = 0;
  #watch = setInterval(() => this.#checkDeadlines(), WATCH_EVERY_MS);
  /** @type {Map<string, Pending>} */
  #pending = /* @__PURE__ */ new Map();
  /** @type {import('./transport.js').Outgoing[]} */
  #unsent = [];
  /**
   * @param {import('../options.js').LinkSettings} settings
   * @param {import('./extensions.js').Extension[]} extensions
   * @param {(message: Envelope, isLate: boolean) => void} deliver
   */
  constructor(settings, extensions, deliver) {
    this.#settings = settings;
    this.#incoming = new Pipeline(extensions, "incoming");
    this.#outgoing = new Pipeline(extensions, "outgoing");
    this.#deliver = deliver;
    this.#transport = new PollingTransport(settings, this);
  }
  get transport() {
    return this.#transport.name;
  }
  /** Aborted when the link ends. */
  get signal() {
    return this.#ended.signal;
  }
  /** Moves from polling to a WebSocket, if one can be opened. */
  async upgrade() {
    let socket;
    const close = () => socket?.close();
    try {
      socket = new SocketTransport(this.#settings, {
        receive: (messages) => this.receive(messages),
        fail: (error) => this.#transport === socket ? this.fail(error) : close()
      });
      this.signal.addEventListener("abort", close);
      await socket.opened;
      this.#transport = socket;
    } catch {
      close();
    } finally {
      this.signal.removeEventListener("abort", close);
    }
  }
  /**
   * Gives the reply, successful or not. Rejects with a {@link LinkError} if the link ends first.
   * @param {Envelope} message
   * @param {RequestOptions} [options]
   */
  request({ ext, ...fields }, { timeout = REPLY_TIMEOUT_MS, onReply } = {}) {
    const pending = { reply: new Deferred(), onReply, timeout, since: Date.now(), isSent: false };
    const id = (++lastId).toString(36);
    if (this.error) {
      pending.reply.reject(this.error);
    } else {
      this.#pending.set(id, pending);
      const message = { ...fields, ...this.clientId && { clientId: this.clientId }, id };
      this.#outgoing.pass(message, (passed) => this.#send(id, passed, ext), (cause) => {
        this.#abandon(id, Object.assign(new ExtensionError(`An extension failed: ${cause}`), { cause }));
        return null;
      });
    }
    return pending.reply.promise;
  }
  /** @param {boolean} networkChanged */
  probe(networkChanged) {
    this.#checkDeadlines();
    if (!this.error) this.#transport.probe(networkChanged);
  }
  /** @param {unknown} messages */
  receive(messages) {
    this.#heardAt = Date.now();
    for (const message of [messages].flat()) {
      if (this.error || !message || typeof message !== "object") continue;
      const isReply = "successful" in message;
      this.hasHadReply ||= isReply;
      this.#incoming.pass(message, (passed, isLate) => passed && this.#dispatch(passed, isLate), () => isReply ? message : null);
    }
  }
  /** @param {LinkError} error */
  fail(error) {
    if (this.error) return;
    this.error = error;
    clearInterval(this.#watch);
    this.#transport.close();
    this.#ended.abort();
    this.#pending.forEach(({ reply }) => reply.reject(error));
    this.#pending.clear();
  }
  /**
   * @param {string} id
   * @param {Envelope | null} message
   * @param {Envelope} [ownExt] Added last, because many an extension replaces `ext` whole.
   */
  #send(id, message, ownExt = {}) {
    const pending = this.#pending.get(id);
    if (!pending) return;
    if (!message) return this.#abandon(id, new BelfryError("An extension dropped the message"));
    const hasOwn = Object.values(ownExt).some((value) => value !== void 0) && typeof (message.ext ?? {}) === "object";
    try {
      const json = JSON.stringify(hasOwn ? { ...message, ext: { ...ownExt, ...message.ext } } : message);
      this.#unsent.push({ channel: String(message.channel), json });
    } catch (error) {
      return this.#abandon(id, error);
    }
    Object.assign(pending, { isSent: true, since: Date.now() });
    if (this.#unsent.length === 1) queueMicrotask(() => this.#transport.send(this.#unsent.splice(0)));
  }
  /**
   * @param {string} id
   * @param {unknown} error
   */
  #abandon(id, error) {
    this.#pending.get(id)?.reply.reject(error);
    this.#pending.delete(id);
  }
  /**
   * @param {Envelope} message
   * @param {boolean} isLate
   */
  #dispatch(message, isLate) {
    if (message.successful === void 0) {
      if ((isLate || !this.error) && typeof message.channel === "string" && "data" in message) this.#deliver(message, isLate);
      return;
    }
    const { reply, onReply = ignore } = this.#pending.get(message.id) ?? {};
    this.#pending.delete(message.id);
    onReply(message);
    reply?.resolve(message);
  }
  // By the wall clock, which unlike a timer keeps running while the machine sleeps.
  #checkDeadlines() {
    const now = Date.now();
    const heardAt = this.transport === "websocket" ? this.#heardAt : 0;
    for (const [id, { since, timeout, isSent }] of this.#pending) {
      if (now - since <= timeout) continue;
      if (!isSent) this.#abandon(id, new ExtensionError("An extension never passed the message on"));
      else if (now - heardAt > timeout || now - since > 3 * timeout) this.fail(new LinkError("The server did not answer in time", 408));
    }
  }
};

// src/connection/tokens.js
var RENEW_AT = 0.75;
var SHORTEST_WAIT_MS = 500;
var PROVIDER_TIMEOUT_MS = 15e3;
var Tokens = class {
  /** @type {string | undefined} */
  current;
  #source;
  #retry;
  #renewAt = 0;
  /** @param {import('../options.js').Settings} settings */
  constructor({ token, retry }) {
    this.#source = token;
    this.#retry = retry;
  }
  get canRenew() {
    return typeof this.#source === "function";
  }
  get isDue() {
    return Date.now() >= this.#renewAt;
  }
  /** The server will not have the current one. */
  discard() {
    this.#renewAt = 0;
  }
  /** @param {AbortSignal} signal Stops the wait for the provider. */
  async fetch(signal) {
    const token = await this.#ask(signal);
    if (token && typeof token !== "string") throw new LinkError("A token must be a string");
    this.current = token || void 0;
    this.#renewAt = token && this.canRenew ? Date.now() + Math.max(lifetimeOf(token) * RENEW_AT, SHORTEST_WAIT_MS) : Infinity;
  }
  /**
   * Renews in time, until the signal is aborted.
   * @param {AbortSignal} signal
   * @param {() => void} renewed
   * @param {(error: LinkError) => void} failed
   */
  async keepFresh(signal, renewed, failed) {
    for (let failures = 0; this.#renewAt < Infinity; ) {
      await pause(failures > 0 ? backoff(failures - 1, this.#retry) : this.#renewAt - Date.now(), signal);
      if (signal.aborted) return;
      if (!this.isDue) continue;
      try {
        await this.fetch(signal);
        failures = 0;
        renewed();
      } catch (error) {
        failures++;
        if (!signal.aborted) failed(
          /** @type {LinkError} */
          error
        );
      }
    }
  }
  /** @param {AbortSignal} signal */
  async #ask(signal) {
    const source = this.#source;
    if (typeof source !== "function") return source;
    try {
      return await within(source(), PROVIDER_TIMEOUT_MS, signal, new Error(`The token function took over ${PROVIDER_TIMEOUT_MS / 1e3} s`));
    } catch (cause) {
      throw Object.assign(new LinkError(cause instanceof Error ? cause.message : String(cause)), { cause });
    }
  }
};
function lifetimeOf(token) {
  try {
    const { exp, iat } = JSON.parse(atob(token.split(".")[1].replace(/-/g, "+").replace(/_/g, "/")));
    return 1e3 * Math.min(...[exp - Date.now() / 1e3, exp - iat].filter((seconds) => seconds > 0));
  } catch {
    return Infinity;
  }
}

// src/connection/session.js
var TOKEN_EXPIRED = 4001;
var HOLD_MARGIN_MS = 2e3;
var SETTLE_MS = 250;
var Session = class {
  /** @type {string | undefined} */
  id;
  #tokens;
  #advice;
  /** @type {string | undefined} */
  #firstToken;
  /** @param {import('../options.js').Settings} settings */
  constructor(settings) {
    this.#tokens = new Tokens(settings);
    this.#advice = { timeout: settings.timeout * 1e3, interval: settings.interval * 1e3 };
  }
  /**
   * Fetches a token if one is due, or if somebody may have signed in or out since, and says whether it did.
   * @param {Link} link
   * @param {(error: BelfryError) => void} report
   */
  async prepare(link, report) {
    const tokens = this.#tokens;
    const isNeeded = tokens.isDue || !tokens.current;
    if (!isNeeded && this.id) return false;
    try {
      await tokens.fetch(link.signal);
      return true;
    } catch (error) {
      if (isNeeded || link.error) throw link.error ?? error;
      report(
        /** @type {BelfryError} */
        error
      );
      return false;
    }
  }
  /**
   * @param {Link} link
   * @param {boolean} hasNewToken
   */
  async handshake(link, hasNewToken) {
    this.#firstToken = this.#tokens.current;
    link.clientId = void 0;
    const reply = await link.request({
      channel: "/meta/handshake",
      version: "1.0",
      supportedConnectionTypes: ["websocket", "long-polling"],
      ext: { belfry: 1, token: this.#firstToken }
    });
    if (reply.successful) {
      this.id = link.clientId = reply.clientId;
      Object.assign(this.#advice, reply.advice);
      return;
    }
    const refusal = refusalIn(reply);
    const mayRenew = refusal.code === 401 && this.#tokens.canRenew && (!hasNewToken || /expired/.test(refusal.message));
    const mayRetry = mayRenew || mayPass(refusal) || reply.advice?.reconnect === "handshake";
    this.#tokens.discard();
    throw endOf(reply, !mayRetry);
  }
  /**
   * Moves the deliveries to this link, so that none goes to a dead one that the server has not noticed yet.
   * @param {Link} link
   */
  async attach(link) {
    link.clientId = this.id;
    this.#check(await link.request({ ...this.#connectOn(link), advice: { timeout: 0 } }));
  }
  /**
   * Keeps a connect at the server until the link ends, which it throws.
   * @param {Link} link
   * @param {(error: BelfryError) => void} report
   * @returns {Promise<never>}
   */
  async hold(link, report) {
    let turn = new Deferred();
    const renewed = async () => {
      const current = turn;
      await pause(SETTLE_MS, link.signal);
      current.resolve();
    };
    this.#tokens.keepFresh(link.signal, renewed, report);
    for (; ; turn = new Deferred()) {
      const timeout = 1.2 * this.#advice.timeout + HOLD_MARGIN_MS;
      link.request(this.#connectOn(link), { timeout }).then(turn.resolve, turn.reject);
      const reply = await turn.promise;
      if (reply) this.#check(reply);
      if (reply && this.#advice.interval > 0) await pause(this.#advice.interval, link.signal);
    }
  }
  /** @param {LinkError} error What ended a link. */
  noteEnd(error) {
    if (error.code !== TOKEN_EXPIRED && !error.isFinal) return;
    this.id = void 0;
    this.#tokens.discard();
  }
  /** @param {Link} link */
  #connectOn(link) {
    const { current } = this.#tokens;
    return { channel: "/meta/connect", connectionType: link.transport, ext: { token: current === this.#firstToken ? void 0 : current } };
  }
  /** @param {Envelope} reply To a connect. */
  #check(reply) {
    Object.assign(this.#advice, reply.advice);
    if (reply.successful && reply.advice?.reconnect !== "none") return;
    if (reply.advice?.reconnect !== "retry") this.id = void 0;
    throw endOf(reply, false);
  }
};
function failIfUnknown(link, reply) {
  const { code, params } = refusalIn(reply);
  if (code === 401 && params[0] === link.clientId) link.fail(endOf(reply, false));
}
function endOf(reply, isFinal) {
  const { message, code, params } = refusalIn(reply);
  const error = new LinkError(message, code, code === 401 ? [] : params);
  return Object.assign(error, { isFinal: isFinal || reply.advice?.reconnect === "none" });
}

// src/connection/socket-record.js
var FAILURES_TO_GIVE_UP = 3;
var GIVE_UP_FOR_MS = 5 * 6e4;
var SocketRecord = class {
  #failures = 0;
  #triedAt = 0;
  #wasMute = false;
  /** Whether the next link should try a socket. */
  takeTry() {
    const isWorthIt = !this.#wasMute && (this.#failures < FAILURES_TO_GIVE_UP || Date.now() - this.#triedAt > GIVE_UP_FOR_MS);
    if (isWorthIt) this.#triedAt = Date.now();
    return isWorthIt;
  }
  /**
   * A socket's failure counts only if polling then works. Otherwise it was the server that could not be reached.
   * @param {'websocket' | 'long-polling'} transport
   */
  linkWorked(transport) {
    this.#failures = transport === "websocket" ? 0 : this.#failures + 1;
    this.#wasMute = false;
  }
  /** @param {boolean} wasMute Whether a socket opened and then carried nothing, as behind some proxies. */
  linkFailed(wasMute) {
    this.#wasMute = wasMute;
  }
};

// src/connection/connection.js
var STABLE_MS = 5e3;
var GOODBYE_TIMEOUT_MS = 2e3;
var Connection = class {
  #settings;
  #extensions;
  #listener;
  #session;
  #closed = new AbortController();
  #waiting = new AbortController();
  #sockets = new SocketRecord();
  #wokeAt = 0;
  /** @type {Link | undefined} */
  #link;
  /** @type {Promise<void> | undefined} The latest handshake. */
  #handshake;
  /** Where the server may be. Once it has answered, only that one is left. */
  #addresses;
  /**
   * @param {import('../options.js').Settings} settings
   * @param {import('./extensions.js').Extension[]} extensions
   * @param {ConnectionListener} listener
   * @param {Promise<void>} [earlier] What it waits for before it starts.
   */
  constructor(settings, extensions, listener, earlier) {
    this.#settings = settings;
    this.#extensions = extensions;
    this.#listener = listener;
    this.#session = new Session(settings);
    this.#addresses = settings.addresses;
    Promise.resolve(earlier).then(() => this.#run());
  }
  get transport() {
    return this.#link?.transport;
  }
  /** Tells the server, if it can be reached. The listener hears nothing more. */
  async close() {
    this.#closed.abort();
    this.#waiting.abort();
    if (!this.#link) return;
    if (this.#handshake && !this.#session.id) await Promise.race([this.#handshake.catch(ignore), pause(GOODBYE_TIMEOUT_MS, this.#link.signal)]);
    if (this.#session.id) {
      if (this.#link.error) this.#link = this.#linkTo(this.#addresses[0]);
      this.#link.clientId = this.#session.id;
      await this.#sayGoodbye();
    }
    this.#link.fail(new LinkError("The client has disconnected"));
  }
  async #run() {
    const { signal } = this.#closed;
    if (signal.aborted) return;
    watchEnvironment(signal, { woke: (networkChanged) => this.#wake(networkChanged), leaving: () => this.#leavePage() });
    for (let failures = 0; !signal.aborted; failures++) {
      let linkedAt = Infinity;
      const hadSession = Boolean(this.#session.id);
      try {
        const link = await this.#establishAnywhere();
        if (signal.aborted) return;
        linkedAt = Date.now();
        await this.#listener.linked(link);
        await this.#session.hold(link, this.#listener.report);
      } catch (cause) {
        if (signal.aborted) return;
        this.#lose(
          /** @type {Link} */
          this.#link,
          cause,
          linkedAt < Infinity
        );
      }
      if (Date.now() - linkedAt > STABLE_MS) failures = 0;
      const wasForgotten = hadSession && !this.#session.id && linkedAt === Infinity;
      if (this.#wokeAt > Date.now() - STABLE_MS) [this.#wokeAt, failures] = [0, -1];
      else if (wasForgotten) failures--;
      else if (!signal.aborted) await pause(backoff(failures, this.#settings.retry), (this.#waiting = new AbortController()).signal);
    }
  }
  /** @param {import('../addresses.js').Address} address */
  #linkTo(address) {
    return new Link({ ...this.#settings, ...address }, this.#extensions, (message, isLate) => {
      if (!this.#closed.signal.aborted) this.#listener.deliver(message, isLate);
    });
  }
  /** Tries each address until a Bayeux server answers. If none does, the failure is the first one's. */
  async #establishAnywhere() {
    this.#link = this.#linkTo(this.#addresses[0]);
    const hasNewToken = await this.#session.prepare(this.#link, this.#listener.report);
    let failure;
    for (const address of this.#addresses) {
      if (failure) {
        this.#closed.signal.throwIfAborted();
        this.#link.fail(new LinkError("No Bayeux server has answered"));
        this.#link = this.#linkTo(address);
      }
      const link = this.#link;
      try {
        await this.#establish(link, hasNewToken);
        return link;
      } catch (error) {
        if (link.hasHadReply) throw error;
        failure ??= error;
      } finally {
        if (link.hasHadReply) this.#addresses = [address];
      }
    }
    throw failure;
  }
  /**
   * @param {Link} link
   * @param {boolean} hasNewToken
   */
  async #establish(link, hasNewToken) {
    const session = this.#session;
    const { signal } = this.#closed;
    const begin = async () => {
      signal.throwIfAborted();
      await (this.#handshake = session.handshake(link, hasNewToken));
      signal.throwIfAborted();
      this.#listener.sessionBegan();
    };
    if (!session.id && Object.keys(this.#settings.headers).length > 0) await begin();
    if (!this.#settings.disabled.has("websocket") && !link.error && this.#sockets.takeTry()) await link.upgrade();
    if (!session.id) await begin();
    await session.attach(link);
    this.#sockets.linkWorked(link.transport);
  }
  /**
   * @param {Link} link
   * @param {unknown} cause
   * @param {boolean} hadWorked
   */
  #lose(link, cause, hadWorked) {
    const error = cause instanceof LinkError ? cause : Object.assign(new LinkError(`Could not connect: ${cause}`), { cause });
    link.fail(error);
    this.#session.noteEnd(error);
    if (!hadWorked) this.#sockets.linkFailed(link.transport === "websocket" && (error.code === 408 || error.code === 1006));
    this.#listener.unlinked(error);
  }
  /** @param {boolean} networkChanged */
  #wake(networkChanged) {
    this.#wokeAt = Date.now();
    if (networkChanged) this.#sockets = new SocketRecord();
    this.#waiting.abort();
    this.#link?.probe(networkChanged);
  }
  // If the page comes back from the browser's cache, it finds its session gone and starts another.
  #leavePage() {
    if (this.#link?.clientId && !this.#settings.disabled.has("autodisconnect")) this.#sayGoodbye();
  }
  async #sayGoodbye() {
    await this.#link?.request({ channel: "/meta/disconnect" }, { timeout: GOODBYE_TIMEOUT_MS }).catch(ignore);
  }
};

// src/publishing/outbox.js
var MOST_MESSAGES2 = 200;
var MOST_CHARACTERS2 = 64 * 1024;
var Outbox = class {
  #settings;
  #batchLimit = MOST_MESSAGES2;
  #isSending = false;
  /** @type {Job[]} */
  #queue = [];
  /** @type {Set<Job>} */
  #calls = /* @__PURE__ */ new Set();
  /** @type {Link | undefined} */
  #link;
  /** @param {import('../options.js').Settings} settings */
  constructor(settings) {
    this.#settings = settings;
  }
  /** Completes when all that is here now has an outcome. */
  get settled() {
    return Promise.allSettled([...this.#queue, ...this.#calls].map((job) => job.outcome.promise));
  }
  get isEmpty() {
    return this.#calls.size === 0 && this.#queue.every((job) => job.isSettled);
  }
  /** @param {Job} job */
  add(job) {
    const { maxQueued } = this.#settings;
    if (this.#queue.length >= maxQueued) this.#forgetSettled();
    if (this.#queue.length >= maxQueued) return job.giveUp(`More than maxQueued (${maxQueued}) would be waiting`);
    this.#queue.push(job);
    this.#drain();
  }
  /** @param {Link} link */
  open(link) {
    this.#link = link;
    this.#drain();
  }
  /** @param {import('../errors.js').BelfryError} reason */
  close(reason) {
    this.#link = void 0;
    for (const job of [...this.#queue.splice(0), ...this.#calls]) job.giveUp(reason.message, reason.code);
  }
  async #drain() {
    if (this.#isSending) return;
    this.#isSending = true;
    await void 0;
    for (let refusals = 0; this.#link && !this.#link.error && this.#queue.length > 0; ) {
      const link = this.#link;
      const batch = this.#nextBatch();
      if (batch[0]?.isCall) this.#queue.splice(0, batch.length).forEach((job) => this.#call(link, job));
      else await Promise.all(batch.map((job) => this.#publish(link, job, batch.length)));
      this.#forgetSettled();
      if (batch.some((job) => !job.isCall && !job.isSettled)) await pause(backoff(refusals++, this.#settings.retry), link.signal);
      if (batch.some((job) => job.isSettled)) refusals = 0;
    }
    this.#isSending = false;
  }
  #nextBatch() {
    this.#queue.slice(0, this.#batchLimit).forEach((job) => job.review());
    this.#forgetSettled();
    const front = this.#queue.slice(0, this.#batchLimit);
    let size = 0;
    const end = front.findIndex((job, index) => (size += job.size) > MOST_CHARACTERS2 && index > 0 || job.isCall !== front[0].isCall);
    return end < 0 ? front : front.slice(0, end);
  }
  #forgetSettled() {
    this.#queue = this.#queue.filter((job) => !job.isSettled);
  }
  /**
   * @param {Link} link
   * @param {Job} job
   * @param {number} batchLength
   */
  async #publish(link, job, batchLength) {
    try {
      const reply = await link.request(job.begin());
      if (reply.successful) return job.succeed(void 0);
      const refusal = refusalIn(reply);
      if (refusal.code === 401 || refusal.code === 403) await confirmSession(link);
      if (isTemporary(refusal)) job.attemptFailed(true);
      else job.fail(refusal);
    } catch (error) {
      if (isTooBig(error)) this.#batchLimit = batchLength > 1 ? Math.ceil(batchLength / 2) : MOST_MESSAGES2;
      if (error instanceof LinkError && !(isTooBig(error) && batchLength === 1)) job.attemptFailed(isTooBig(error));
      else job.fail(error);
    }
  }
  /**
   * @param {Link} link
   * @param {Job} job
   */
  async #call(link, job) {
    this.#calls.add(job);
    job.outcome.promise.catch(ignore).then(() => this.#calls.delete(job));
    try {
      const reply = await link.request(job.begin(), { timeout: Infinity });
      if (reply.successful) job.succeed(reply.data);
      else job.fail(refusalIn(reply));
    } catch (error) {
      if (error instanceof LinkError) job.giveUp(error.message, error.code);
      else job.fail(error);
    }
  }
};
async function confirmSession(link) {
  failIfUnknown(link, await link.request({ channel: "/meta/unsubscribe", subscription: "/belfry/session-check" }));
  if (link.error) throw link.error;
}

// src/subscriptions/matching.js
function patternsMatching(channel) {
  const patterns = [];
  for (let slash = channel.indexOf("/"); slash >= 0; slash = channel.indexOf("/", slash + 1)) {
    patterns.push(`${channel.slice(0, slash)}/**`);
  }
  return [...patterns, `${channel.slice(0, channel.lastIndexOf("/"))}/*`, channel];
}
function patternsServed(channel, heardAs) {
  if (!Array.isArray(heardAs)) return patternsMatching(channel);
  const served = heardAs.map(String).flatMap(patternsMatching);
  return patternsMatching(channel).filter((pattern) => !served.includes(pattern));
}
function passes(filter, data) {
  return !filter || Object.entries(filter).every(([field, values]) => [values].flat().includes(data?.[field]));
}
function covers(reached, position) {
  const [epoch, count] = position.split("-");
  return Boolean(reached?.startsWith(`${epoch}-`)) && Number(reached?.slice(epoch.length + 1)) >= Number(count);
}

// src/subscriptions/roster.js
var Roster = class {
  /** @type {Map<string, Member>} */
  #members = /* @__PURE__ */ new Map();
  #watchers;
  /** @param {() => import('./subscription.js').Subscription[]} watchers */
  constructor(watchers) {
    this.#watchers = watchers;
  }
  /**
   * Takes the server's list, and tells of whoever came or went while the client was away.
   * @param {Member[]} members
   */
  replace(members) {
    this.#members = new Map(members.map((member) => [member.user, member]));
    this.#tell();
  }
  /**
   * @param {'join' | 'leave'} change
   * @param {Member} member
   */
  apply(change, member) {
    if (change === "join") this.#members.set(member.user, member);
    else this.#members.delete(member.user);
    this.#tell();
  }
  #tell() {
    for (const watcher of this.#watchers()) {
      const before = watcher.members;
      const known = new Set(before.map(({ user }) => user));
      const now = watcher.members = [...this.#members.values()];
      before.filter(({ user }) => !this.#members.has(user)).forEach((member) => watcher.emit("leave", member));
      now.filter(({ user }) => !known.has(user)).forEach((member) => watcher.emit("join", member));
      watcher.emit("members", now);
    }
  }
};

// src/subscriptions/feed.js
var Feed = class {
  /** @type {Set<Subscription>} */
  listeners = /* @__PURE__ */ new Set();
  /** @type {Set<Subscription>} Those of them whom the server has not answered yet. */
  newcomers = /* @__PURE__ */ new Set();
  /** @type {object | undefined} The link on which a subscribe is under way. */
  askingOn;
  /** @type {Subscription | undefined} The listener that stands for the server's wish, if the server made it. */
  imposed;
  /** @type {'waiting' | 'replaying' | 'live'} It waits until a subscribe is answered on the current link. */
  phase = "waiting";
  #roster = new Roster(() => [...this.listeners].filter(({ options }) => options.presence));
  #onGap;
  #last;
  #wasAsked = false;
  #hasStarted = false;
  #hasUnstoredMessages = false;
  /** @type {string | undefined} */
  #position;
  /**
   * @param {string} pattern
   * @param {import('./subscription.js').SubscribeOptions} start
   * @param {() => void} onGap
   */
  constructor(pattern, { since, last }, onGap) {
    this.pattern = pattern;
    this.#position = since ?? void 0;
    this.#last = last;
    this.#onGap = onGap;
  }
  get position() {
    return this.#position;
  }
  /** Whether a replay may be on its way. */
  get mayBeReplaying() {
    return this.phase !== "live" && this.#wasAsked;
  }
  /** The `ext` of its next subscribe. */
  ask() {
    const wishes = [...this.listeners].map(({ options }) => options);
    const filters = new Set(wishes.map(({ filter }) => JSON.stringify(filter)));
    const shared = {
      filter: filters.size === 1 ? wishes[0].filter : void 0,
      presence: wishes.some(({ presence }) => presence) || void 0
    };
    if (this.phase !== "waiting") return shared;
    const last = this.#hasStarted ? void 0 : this.#last ?? (this.#wasAsked ? 0 : void 0);
    this.#wasAsked = true;
    return this.#position === void 0 ? { ...shared, last } : { ...shared, since: this.#position };
  }
  /**
   * @param {Envelope} asked What {@link ask} gave.
   * @param {Envelope} [answer] The `ext` of the reply.
   */
  confirm(asked, { position, recovered, members } = {}) {
    if (members) this.#roster.replace(members);
    if (this.phase !== "waiting") return;
    const isResuming = asked.since !== void 0;
    const hasMissed = isResuming ? recovered !== true || this.#hasUnstoredMessages : this.#hasStarted;
    const replays = (isResuming || asked.last !== void 0) && (position !== void 0 || recovered !== void 0);
    this.#hasStarted = true;
    this.phase = "replaying";
    this.#moveTo(position);
    if (hasMissed) this.#tellGap();
    if (!replays) this.#goLive();
  }
  /** Begins without a subscribe, because the server has made it. */
  startUnasked() {
    this.#hasStarted = true;
    this.phase = "live";
  }
  get hasStarted() {
    return this.#hasStarted;
  }
  /** @param {{ type: string, position?: string }} notice */
  notice({ type, position }) {
    if (this.phase === "waiting") return;
    if (position !== void 0 && !covers(this.#position, position)) this.#moveTo(position);
    if (type === "gap") this.#tellGap();
    if (type === "live") this.#goLive();
  }
  /**
   * @param {Envelope} delivery
   * @param {boolean} isLate Whether an extension has held it while later ones went by.
   */
  take({ channel, data, ext }, isLate) {
    const { user, position, replay, presence } = ext ?? {};
    const isPlaced = typeof position === "string" && !this.pattern.startsWith("/*");
    if (!this.#isServedBy(replay !== void 0, isPlaced) && !isLate) return;
    if (presence === "join" || presence === "leave") return this.#roster.apply(presence, data);
    if (!isPlaced) this.#hasUnstoredMessages = true;
    else if (!covers(this.#position, position)) this.#moveTo(position);
    else if (!isLate) return;
    for (const listener of [...this.listeners]) {
      if (passes(listener.options.filter, data)) listener.deliver({ channel, data, user, position });
    }
  }
  /**
   * @param {boolean} isReplayed
   * @param {boolean} isPlaced
   */
  #isServedBy(isReplayed, isPlaced) {
    if (this.phase !== "waiting") return isReplayed || this.phase === "live";
    return this.#hasStarted && !isPlaced;
  }
  /** @param {string | undefined} position */
  #moveTo(position) {
    this.#position = position;
    for (const listener of this.listeners) listener.position = position;
  }
  #goLive() {
    if (this.phase === "live") return;
    this.phase = "live";
    [...this.listeners].forEach((listener) => listener.emit("live"));
  }
  #tellGap() {
    [...this.listeners].forEach((listener) => listener.noteGap());
    this.#onGap();
  }
};

// src/support/proxies.js
var ITSELF = /* @__PURE__ */ Symbol("itself");
function rememberItself(object) {
  Object.defineProperty(object, ITSELF, { value: () => object, configurable: true });
}
function seeThroughProxies({ prototype }) {
  for (const name of Reflect.ownKeys(prototype).filter((key) => key !== "constructor")) {
    const { get, value } = Object.getOwnPropertyDescriptor(prototype, name) ?? {};
    Object.defineProperty(prototype, name, get ? { get: onItself(get) } : { value: onItself(value) });
  }
}
function onItself(method) {
  return function(...args) {
    return method.apply(this[ITSELF](), args);
  };
}

// src/support/emitter.js
var Emitter = class {
  static {
    seeThroughProxies(this);
  }
  /** @type {{ type: keyof Events, listener: Function, context?: unknown, once?: boolean }[]} */
  #entries = [];
  constructor() {
    rememberItself(this);
  }
  /**
   * @template {keyof Events} Type
   * @param {Type} type
   * @param {(...args: Events[Type]) => unknown} listener
   * @param {unknown} [context] The listener's `this`.
   */
  on(type, listener, context) {
    this.#entries = [...this.#entries, { type, listener, context }];
    return this;
  }
  /**
   * @template {keyof Events} Type
   * @param {Type} type
   * @param {(...args: Events[Type]) => unknown} listener
   */
  once(type, listener) {
    this.#entries = [...this.#entries, { type, listener, once: true }];
    return this;
  }
  /**
   * @param {keyof Events} type
   * @param {Function} [listener] All of that type, if none is named.
   * @param {unknown} [context]
   */
  off(type, listener, context) {
    this.#entries = this.#entries.filter(
      (entry) => entry.type !== type || listener && (entry.listener !== listener || entry.context !== context)
    );
    return this;
  }
  bind = this.on;
  addListener = this.on;
  unbind = this.off;
  removeListener = this.off;
  /** @param {keyof Events} [type] */
  removeAllListeners(type) {
    this.#entries = this.#entries.filter((entry) => type && entry.type !== type);
    return this;
  }
  /**
   * @template {keyof Events} Type
   * @param {Type} type
   * @param {Events[Type]} args
   * @returns {boolean} Whether anybody listened.
   */
  emit(type, ...args) {
    const entries = this.#entries.filter((entry) => entry.type === type);
    for (const entry of entries) {
      if (entry.once) this.#entries = this.#entries.filter((other) => other !== entry);
      guard(() => entry.listener.apply(entry.context ?? this, args));
    }
    return entries.length > 0;
  }
};

// src/subscriptions/inbox.js
var Inbox = class {
  /** @type {T[]} */
  #items = [];
  #changed = new Deferred();
  /** @type {{ error?: unknown } | undefined} */
  #end;
  get length() {
    return this.#items.length;
  }
  /** @param {T} item */
  add(item) {
    this.#items.push(item);
    this.#changed.resolve();
  }
  clear() {
    this.#items = [];
  }
  /** @param {unknown} [error] Thrown to the reader, after what is waiting. */
  end(error) {
    this.#end = { error };
    this.#changed.resolve();
  }
  /** @returns {AsyncGenerator<T, void, undefined>} */
  async *read() {
    for (; ; ) {
      while (this.#items.length > 0) yield (
        /** @type {T} */
        this.#items.shift()
      );
      if (this.#end?.error) throw this.#end.error;
      if (this.#end) return;
      await (this.#changed = new Deferred()).promise;
    }
  }
};

// src/subscriptions/subscription.js
var Subscription = class extends Emitter {
  static {
    seeThroughProxies(this);
  }
  /** @type {Member[]} Who is there, if `presence` was asked for. A new array after each change. */
  members = [];
  /** @type {string | undefined} Where it has got to, on a channel with history. */
  position;
  #options;
  #leave;
  #accepted = new Deferred();
  #followsGap = false;
  #isRead = false;
  #hasEnded = false;
  #isAccepted = false;
  #isAwaited = false;
  /** @type {Inbox<Message<T>>} */
  #inbox = new Inbox();
  /**
   * Use `client.subscribe`.
   * @param {string} channel
   * @param {SubscribeOptions} options
   * @param {(subscription: Subscription<T>) => void} leave
   */
  constructor(channel, options, leave) {
    super();
    this.channel = channel;
    this.#options = options;
    this.#leave = leave;
  }
  get options() {
    return this.#options;
  }
  /**
   * @template [A=Omit<Subscription<T>, 'then'>]
   * @template [B=never]
   * @param {((subscription: Omit<Subscription<T>, 'then'>) => A | PromiseLike<A>) | null} [accepted]
   * @param {((error: any) => B | PromiseLike<B>) | null} [refused]
   * @returns {Promise<A | B>}
   */
  then(accepted, refused) {
    this.#isAwaited = true;
    return this.#accepted.promise.then(() => withoutThen(this)).then(accepted, refused);
  }
  /**
   * @template B
   * @param {(error: any) => B | PromiseLike<B>} refused
   */
  catch(refused) {
    return this.then(null, refused);
  }
  /**
   * @param {() => unknown} [listener]
   * @param {unknown} [context]
   */
  callback(listener, context) {
    outcomeOf(this.#accepted.promise).callback(listener, context);
  }
  /**
   * @param {(error: BelfryError) => unknown} [listener]
   * @param {unknown} [context]
   */
  errback(listener, context) {
    this.#isAwaited = true;
    outcomeOf(this.#accepted.promise).errback(listener, context);
  }
  /**
   * @param {(channel: string, data: T) => unknown} listener
   * @param {unknown} [context]
   */
  withChannel(listener, context) {
    return this.on("message", ({ channel, data }) => listener.call(context, channel, data));
  }
  cancel() {
    this.#inbox.clear();
    this.end();
  }
  unsubscribe = this.cancel;
  /**
   * Leaving the loop cancels the subscription.
   * @returns {AsyncGenerator<Message<T>, void, undefined>}
   */
  async *[Symbol.asyncIterator]() {
    if (this.#isRead) throw new TypeError("A subscription can be read by one loop only");
    this.#isRead = true;
    try {
      yield* this.#inbox.read();
    } finally {
      this.cancel();
    }
  }
  /** @internal */
  accept() {
    this.#isAccepted = true;
    this.#accepted.resolve();
  }
  /**
   * @internal
   * @param {Omit<Message<T>, 'followsGap'>} delivered
   */
  deliver(delivered) {
    if (this.#hasEnded) return;
    const message = { ...delivered, followsGap: this.#followsGap };
    this.#followsGap = false;
    if (this.emit("message", message) && !this.#isRead || this.#hasEnded) return;
    const { maxBuffered = 1e5 } = this.#options;
    if (this.#inbox.length < maxBuffered) return this.#inbox.add(message);
    if (this.#isRead) return this.end(new BelfryError(`The loop has fallen more than maxBuffered (${maxBuffered}) messages behind`));
    this.#inbox.clear();
    this.#inbox.add({ ...message, followsGap: true });
  }
  /** @internal */
  noteGap() {
    this.#followsGap = true;
    this.emit("gap");
  }
  /**
   * @internal
   * @param {BelfryError} [error]
   */
  end(error) {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    this.#leave(this);
    if (error) this.#accepted.reject(error);
    else this.#accepted.resolve();
    this.#inbox.end(error);
    if (!this.emit("end", error) && error) setTimeout(() => this.#warnUnlessHeard(error));
  }
  /**
   * A page that only passes a callback would otherwise stay silent, with no clue why.
   * @param {BelfryError} error
   */
  #warnUnlessHeard(error) {
    if (this.#isRead || this.#isAwaited && !this.#isAccepted) return;
    console.warn(`Belfry is not subscribed to ${this.channel}: ${error.message}`);
  }
};
function withoutThen(subscription) {
  return new Proxy(subscription, {
    get(target, name) {
      const value = name === "then" ? void 0 : Reflect.get(target, name);
      return typeof value === "function" ? value.bind(target) : value;
    }
  });
}

// src/subscriptions/feeds.js
var MOST_CHARACTERS3 = 32 * 1024;
var Feeds = class {
  /** @type {Map<string, Feed>} */
  #feeds = /* @__PURE__ */ new Map();
  /** @type {Map<string, Feed>} Those that the server made in an earlier session, and may make again. */
  #dormant = /* @__PURE__ */ new Map();
  /** @type {Map<string, object>} Patterns whose unsubscribe is not answered yet, each with what stands for its latest one. */
  #leaving = /* @__PURE__ */ new Map();
  /** @type {Set<string>} Patterns whose replay was cancelled on this link. */
  #cutShort = /* @__PURE__ */ new Set();
  /** @type {Link | undefined} */
  #link;
  #settings;
  #events;
  /**
   * @param {import('../options.js').Settings} settings
   * @param {Events} events
   */
  constructor(settings, events) {
    this.#settings = settings;
    this.#events = events;
  }
  /**
   * @param {string} pattern
   * @param {import('./subscription.js').SubscribeOptions} options
   */
  subscribe(pattern, options) {
    const replays = (options.since ?? options.last ?? null) !== null;
    if (replays && this.#feeds.has(pattern)) throw new TypeError(`Only the first subscription to ${pattern} can have since or last`);
    if (JSON.stringify([pattern, options]).length > MOST_CHARACTERS3) throw new TypeError("The channel name or the filter is too long");
    const feed = this.#feeds.get(pattern) ?? this.#add(pattern, options);
    const subscription = this.#listenTo(feed, options);
    feed.newcomers.add(subscription);
    if (replays && this.#cutShort.has(pattern) && this.#link?.transport === "long-polling") {
      this.#link.fail(new LinkError("A replay was started over"));
    }
    this.#ask(feed);
    return subscription;
  }
  /** @param {string} pattern */
  cancelAll(pattern) {
    const feed = this.#feeds.get(pattern);
    [...feed?.listeners ?? []].filter((listener) => listener !== feed?.imposed).forEach((listener) => listener.cancel());
  }
  /** The earlier session has gone, and with it what the server had subscribed it to. */
  sessionBegan() {
    for (const feed of [...this.#feeds.values()].filter(({ imposed }) => imposed)) {
      if (feed.listeners.size === 1) this.#dormant.set(feed.pattern, feed);
      feed.imposed?.end();
    }
    this.#leaving.clear();
  }
  /**
   * Subscribes anew even if the session has survived, since deliveries may have been lost with the link.
   * @param {Link} link
   */
  open(link) {
    this.#link = link;
    this.#cutShort.clear();
    [...this.#leaving.keys()].forEach((pattern) => this.#unsubscribe(pattern));
    return Promise.all([...this.#feeds.values()].map((feed) => new Promise((answered) => this.#ask(feed, () => answered(null)))));
  }
  suspend() {
    this.#link = void 0;
    for (const feed of this.#feeds.values()) feed.phase = "waiting";
  }
  /** @param {BelfryError} [error] */
  close(error) {
    this.suspend();
    [...this.#feeds.values()].forEach((feed) => this.#end(feed, error));
    this.#dormant.clear();
  }
  /**
   * @param {Envelope} message
   * @param {boolean} isLate
   */
  deliver(message, isLate) {
    const { channel, data, ext } = message;
    if (channel === "/meta/notice") return this.#notice(data ?? {});
    const patterns = ext?.replay === void 0 ? patternsServed(channel, ext?.heardAs) : [ext.replay];
    const feeds = patterns.flatMap((pattern) => this.#feeds.get(pattern) ?? []);
    feeds.forEach((feed) => feed.take(message, isLate));
    if (feeds.length === 0 && !ext?.replay && !ext?.presence && !patterns.some((pattern) => this.#leaving.has(pattern))) {
      this.#events.emit("message", { channel, data, user: ext?.user, position: ext?.position, followsGap: false });
    }
  }
  /** @param {{ type: string, subscription: string, position?: string }} notice */
  #notice(notice) {
    const { type, subscription: pattern } = notice;
    const feed = this.#feeds.get(pattern);
    if (type === "subscribed") this.#impose(pattern);
    else if (type !== "unsubscribed") feed?.notice(notice);
    else if (feed) this.#end(feed, new BelfryError("The server ended the subscription", 403, [pattern]));
  }
  /** @param {string} pattern */
  #impose(pattern) {
    const isKnown = this.#feeds.has(pattern);
    const feed = this.#feeds.get(pattern) ?? this.#dormant.get(pattern) ?? this.#add(pattern, {});
    if (feed.imposed) return;
    this.#dormant.delete(pattern);
    this.#feeds.set(pattern, feed);
    feed.imposed = this.#listenTo(feed, {}).on("message", (message) => this.#events.emit("message", message)).on("end", () => this.#events.emit("unsubscribed", pattern));
    this.#events.emit("subscribed", pattern);
    if (isKnown) return;
    if (feed.hasStarted) this.#ask(feed);
    else feed.startUnasked();
  }
  /**
   * @param {string} pattern
   * @param {import('./subscription.js').SubscribeOptions} start
   */
  #add(pattern, start) {
    const feed = new Feed(pattern, start, () => this.#events.emit("gap", pattern));
    this.#feeds.set(pattern, feed);
    this.#leaving.delete(pattern);
    return feed;
  }
  /**
   * @param {Feed} feed
   * @param {import('./subscription.js').SubscribeOptions} options
   */
  #listenTo(feed, options) {
    const subscription = new Subscription(feed.pattern, options, () => {
      feed.listeners.delete(subscription);
      feed.newcomers.delete(subscription);
      if (feed.imposed === subscription) feed.imposed = void 0;
      if (feed.listeners.size > 0 || !this.#isCurrent(feed)) return;
      this.#feeds.delete(feed.pattern);
      if (feed.mayBeReplaying) this.#cutShort.add(feed.pattern);
      this.#unsubscribe(feed.pattern);
    });
    subscription.position = feed.position;
    feed.listeners.add(subscription);
    return subscription;
  }
  /** @param {Feed} feed */
  #isCurrent(feed) {
    return this.#feeds.get(feed.pattern) === feed;
  }
  /**
   * @param {Feed} feed
   * @param {BelfryError} [error]
   */
  #end(feed, error) {
    this.#feeds.delete(feed.pattern);
    [...feed.listeners].forEach((listener) => listener.end(error));
  }
  /**
   * Subscribes until every listener has its answer. One request at a time, or a second would start the replay over.
   * @param {Feed} feed
   * @param {() => void} [answered]
   */
  async #ask(feed, answered = ignore) {
    const link = this.#link;
    if (!link || feed.askingOn === link) return answered();
    feed.askingOn = link;
    for (let refusals = 0; !link.error && this.#isCurrent(feed) && (feed.phase === "waiting" || feed.newcomers.size > 0); ) {
      const askers = [...feed.phase === "waiting" ? feed.listeners : feed.newcomers];
      try {
        await this.#request(link, feed, askers).finally(answered);
      } catch (error) {
        const refusal = (
          /** @type {BelfryError} */
          error
        );
        if (link.error) break;
        if (!isTemporary(refusal)) this.#refuse(feed, askers, refusal);
        if (mayPass(refusal)) await pause(backoff(refusals++, this.#settings.retry), link.signal);
      }
    }
    if (feed.askingOn === link) feed.askingOn = void 0;
    answered();
  }
  /**
   * @param {Link} link
   * @param {Feed} feed
   * @param {Subscription[]} askers
   */
  async #request(link, feed, askers) {
    const ext = feed.ask();
    const onReply = (reply2) => {
      if (!reply2.successful) return failIfUnknown(link, reply2);
      if (!this.#isCurrent(feed)) return;
      feed.confirm(ext, reply2.ext ?? {});
      for (const asker of askers) {
        feed.newcomers.delete(asker);
        asker.accept();
      }
    };
    const reply = await link.request({ channel: "/meta/subscribe", subscription: feed.pattern, ext }, { onReply });
    if (!reply.successful) throw refusalIn(reply);
  }
  /**
   * @param {Feed} feed
   * @param {Subscription[]} askers
   * @param {BelfryError} refusal
   */
  #refuse(feed, askers, refusal) {
    if (mayPass(refusal)) return askers.filter((asker) => feed.newcomers.has(asker)).forEach((asker) => asker.end(refusal));
    askers.filter((asker) => asker !== feed.imposed).forEach((asker) => asker.end(refusal));
    if (feed.imposed) feed.confirm({});
  }
  /** @param {string} pattern */
  async #unsubscribe(pattern) {
    const [link, latest] = [this.#link, {}];
    const isWanted = () => this.#leaving.get(pattern) === latest;
    const onReply = (reply) => isWanted() && (reply.successful || !mayPass(refusalIn(reply))) && this.#leaving.delete(pattern);
    this.#leaving.set(pattern, latest);
    for (let refusals = 0; link && !link.error && isWanted(); refusals++) {
      const reply = await link.request({ channel: "/meta/unsubscribe", subscription: pattern }, { onReply }).catch(ignore);
      if (!reply) return;
      if (isWanted()) await pause(backoff(refusals, this.#settings.retry), link.signal);
    }
  }
};

// src/run.js
var FLUSH_TIMEOUT_MS = 5e3;
var Run = class {
  /** @type {State} */
  state = "connecting";
  /** @type {BelfryError | undefined} Why it takes no more work. */
  closedBy;
  #listener;
  #connection;
  #connected = new Deferred();
  #finished = new Deferred();
  #earlier;
  /**
   * @param {import('./options.js').Settings} settings
   * @param {import('./connection/extensions.js').Extension[]} extensions
   * @param {RunListener} listener
   * @param {Promise<void>} [earlier] The end of the run before. Waiting for it keeps publishes in order, and frees its place under a cap.
   */
  constructor(settings, extensions, listener, earlier) {
    this.#listener = listener;
    this.#earlier = earlier;
    this.outbox = new Outbox(settings);
    this.feeds = new Feeds(settings, listener);
    this.#connection = new Connection(settings, extensions, {
      sessionBegan: () => this.feeds.sessionBegan(),
      linked: (link) => this.#linked(link),
      unlinked: (error) => this.#unlinked(error),
      deliver: (message, isLate) => this.state === "closed" || this.feeds.deliver(message, isLate),
      report: (error) => this.state === "closed" || listener.emit("error", error)
    }, earlier);
  }
  get transport() {
    return this.state === "connected" ? this.#connection.transport : void 0;
  }
  get connected() {
    return this.#connected.promise;
  }
  /** Completes when its session, and every earlier one, has ended. */
  get finished() {
    return this.#finished.promise;
  }
  /** Takes no more work, gives the publishes a few seconds, and closes. */
  async disconnect() {
    if (this.closedBy) return;
    this.closedBy = new BelfryError("The client has disconnected");
    if (!this.outbox.isEmpty) {
      const flushed = new AbortController();
      this.outbox.settled.then(() => flushed.abort());
      await pause(FLUSH_TIMEOUT_MS, flushed.signal);
    }
    this.#close(this.closedBy);
  }
  /**
   * Ends all that the application can see of it. Its publishes may still be on their way.
   * @param {BelfryError} [refusal]
   */
  withdraw(refusal) {
    if (this.state === "closed") return;
    this.state = "closed";
    this.#connected.reject(this.closedBy);
    this.#listener.changed("closed", refusal, () => this.feeds.close(refusal));
  }
  /**
   * @param {BelfryError} reason
   * @param {BelfryError} [refusal]
   */
  #close(reason, refusal) {
    this.closedBy = reason;
    Promise.all([this.#connection.close(), this.#earlier]).then(() => this.#finished.resolve());
    this.outbox.close(reason);
    this.withdraw(refusal);
  }
  /** @param {import('./connection/link.js').Link} link */
  #linked(link) {
    const restored = this.feeds.open(link);
    this.outbox.open(link);
    this.#connected.resolve();
    this.#become("connected");
    if (this.state === "connected") this.#listener.emit("transport:up");
    return restored;
  }
  /** @param {import('./errors.js').LinkError} error */
  #unlinked(error) {
    const before = this.state;
    this.feeds.suspend();
    if (before === "connected") this.#connected = new Deferred();
    if (error.isFinal) this.#close(error, error);
    else this.#become("reconnecting", error);
    if (before === "closed") return;
    if (before !== "reconnecting") this.#listener.emit("transport:down");
    this.#listener.emit("error", error);
  }
  /**
   * @param {State} state
   * @param {BelfryError} [error]
   */
  #become(state, error) {
    if (state === this.state || this.state === "closed") return;
    this.state = state;
    this.#listener.changed(state, error);
  }
};

// src/client.js
var CALL_DEADLINE_SECONDS = 60;
var Client = class extends Emitter {
  static {
    seeThroughProxies(this);
  }
  #settings;
  /** @type {Extension[]} */
  #extensions = [];
  /** @type {Run | undefined} The latest. */
  #run;
  /** @type {ClientEvents['state'][]} Changes that not every listener has heard yet. */
  #changes = [];
  /**
   * @param {string | URL} [endpoint] The server's Bayeux mount, such as `https://example.com/faye`. With no path, that is `/faye`.
   * @param {import('./options.js').ClientOptions} [options]
   */
  constructor(endpoint, options) {
    super();
    this.#settings = readOptions(endpoint || "/faye", options ?? {});
  }
  /** @returns {State} */
  get state() {
    return this.#run?.state ?? "idle";
  }
  /** What carries the messages, while it is connected. */
  get transport() {
    return this.#run?.transport;
  }
  /**
   * Connects now rather than at first use, or again after it has closed.
   * @param {() => unknown} [callback]
   * @param {unknown} [context]
   * @returns {Promise<void>}
   */
  connect(callback, context) {
    if (this.#run?.closedBy) this.#run.withdraw();
    const outcome = outcomeOf((this.#run && !this.#run.closedBy ? this.#run : this.#start()).connected);
    outcome.callback(callback, context);
    return outcome;
  }
  /**
   * Gives what has been published a few seconds to get through, then ends the session and every subscription.
   * @returns {import('./support/deferred.js').Outcome<void>}
   */
  disconnect() {
    const run = this.#run ?? this.#replaceRun();
    run.disconnect();
    return outcomeOf(run.finished);
  }
  /**
   * @template [T=any]
   * @overload
   * @param {string} channel A name or a pattern.
   * @param {(data: T) => unknown} [callback]
   * @param {unknown} [context] The callback's `this`.
   * @returns {Subscription<T>}
   */
  /**
   * @template [T=any]
   * @overload
   * @param {string} channel A name or a pattern.
   * @param {SubscribeOptions} options
   * @param {(data: T) => unknown} [callback]
   * @returns {Subscription<T>}
   */
  /**
   * @template [T=any]
   * @overload
   * @param {string[]} channels
   * @param {(data: T) => unknown} [callback]
   * @param {unknown} [context] The callback's `this`.
   * @returns {Subscription<T>[]}
   */
  /**
   * @param {string | string[]} channel
   * @param {any[]} rest
   * @returns {Subscription | Subscription[]}
   */
  subscribe(channel, ...rest) {
    if (Array.isArray(channel)) return channel.map((one) => this.subscribe(one, ...rest));
    const [options, callback, context] = rest[0] && typeof rest[0] === "object" ? rest : [{}, ...rest];
    checkNames(options, ["since", "last", "filter", "presence", "maxBuffered"]);
    if (typeof channel !== "string") throw new TypeError("The channel must be a string");
    const { feeds, closedBy } = this.#run ?? this.#start();
    const subscription = closedBy ? new Subscription(channel, options, ignore) : feeds.subscribe(channel, options);
    if (callback) subscription.on("message", ({ data }) => callback.call(context, data));
    if (closedBy) subscription.end(closedBy);
    return subscription;
  }
  /**
   * @param {string | string[]} channel
   * @param {{ cancel(): void }} [subscription] All of the channel's, if none is named.
   */
  unsubscribe(channel, subscription) {
    if (subscription?.cancel) subscription.cancel();
    else [channel].flat().forEach((pattern) => this.#run?.feeds.cancelAll(pattern));
  }
  /**
   * Completes when the server has accepted the message. Until then it is retried, in order, and published only once.
   * @param {string} channel
   * @param {unknown} data
   * @param {import('./publishing/job.js').JobOptions} [options]
   * @returns {import('./support/deferred.js').Outcome<void>}
   */
  publish(channel, data, options) {
    checkNames(options ?? {}, ["attempts", "deadline", "key", "signal"]);
    return this.#send(channel, data, options ?? {});
  }
  /**
   * Calls a method on the server. It is sent once: if its answer is lost, the error has `mayHaveRun`.
   * @template [T=any]
   * @param {string} method
   * @param {unknown} [params]
   * @param {{ deadline?: number, signal?: AbortSignal }} [options] The deadline is 60 seconds by default.
   * @returns {Promise<T>}
   */
  async call(method, params = null, options = {}) {
    checkNames(options, ["deadline", "signal"]);
    return await this.#send(CALLS + method, params, { ...options, deadline: options.deadline ?? CALL_DEADLINE_SECONDS });
  }
  /** @param {Extension} extension */
  addExtension(extension) {
    this.#extensions.push(extension);
    guard(() => extension.added?.(this));
  }
  /** @param {Extension} extension */
  removeExtension(extension) {
    for (let index; (index = this.#extensions.indexOf(extension)) >= 0; ) {
      this.#extensions.splice(index, 1);
      guard(() => extension.removed?.(this));
    }
  }
  /** Accepted for Faye's sake. Compression is the WebSocket's own affair. */
  addWebsocketExtension() {
  }
  /**
   * Adds a header to the HTTP requests. The handshake is then one of them.
   * @param {string} name
   * @param {string} value
   */
  setHeader(name, value) {
    this.#settings.headers[name] = value;
  }
  /** @param {'websocket' | 'autodisconnect' | (string & {})} feature */
  disable(feature) {
    this.#settings.disabled.add(feature);
  }
  /**
   * @param {string} channel
   * @param {unknown} data
   * @param {import('./publishing/job.js').JobOptions} options
   */
  #send(channel, data, options) {
    const job = new Job(channel, data, options, this.#settings);
    const { outbox, closedBy } = this.#run ?? this.#start();
    if (closedBy) job.giveUp(closedBy.message, closedBy.code);
    else outbox.add(job);
    return outcomeOf(job.outcome.promise);
  }
  #start() {
    const run = this.#replaceRun();
    this.#announce("connecting");
    return run;
  }
  #replaceRun() {
    this.#run = new Run(this.#settings, this.#extensions, {
      emit: (type, ...args) => this.emit(type, ...args),
      changed: (state, error, first) => this.#announce(state, error, first)
    }, this.#run?.finished);
    return this.#run;
  }
  /**
   * A listener may connect or disconnect. That change waits its turn, so that the last one that anybody hears is the true one.
   * @param {State} state
   * @param {BelfryError} [error]
   * @param {() => void} [first]
   */
  #announce(state, error, first) {
    const isWaiting = this.#changes.push([state, error]) > 1;
    first?.();
    if (isWaiting) return;
    for (; this.#changes.length > 0; this.#changes.shift()) this.emit("state", ...this.#changes[0]);
  }
};
