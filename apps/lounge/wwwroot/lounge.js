// An ordinary Socket.IO page. It cannot tell which of the three servers it is talking to.
import { isolate, LINK, withLinks } from '/shared/user-text.js';

/** @typedef {{ id: string, nick: string }} Person */

const TYPING_MS = 3000;
const LONGEST_TEXT = 500;

const byId = (/** @type {string} */ id) => /** @type {HTMLInputElement} */ (document.getElementById(id));
const [nick, text, log] = ['nick', 'text', 'log'].map(byId);

/** @type {Map<string, Person>} */
let people = new Map();
/** @type {Map<string, number>} Who is typing, and the timer that ends it. */
const typists = new Map();
/** @type {Person | undefined} */
let whisperingTo;
let room = '';
let toldOfTypingAt = 0;

/** @type {typeof import('socket.io-client').io} */
const io = Reflect.get(window, 'io');
// A function, so that a reconnect returns to the room that the user was in.
const socket = io({ autoConnect: false, auth: (send) => send({ nick: nick.value.trim(), room }) });

socket.on('connect', () => {
  [byId('entrance').hidden, byId('lounge').hidden] = [true, false];
  byId('status').textContent = `You are ${isolate(nick.value.trim())}`;
  text.focus();
});
socket.on('connect_error', (error) => (byId('refusal').textContent = socket.active ? 'The server cannot be reached.' : error.message));
socket.on('disconnect', () => {
  // It can also come before any connect, while the entrance is still shown.
  byId('status').textContent = byId('refusal').textContent = socket.active ? 'Reconnecting…' : 'Disconnected. Reload to return.';
});

socket.on('entered', (/** @type {string} */ name, /** @type {Person[]} */ present) => {
  if (name !== room) log.replaceChildren();
  [room, people] = [name, new Map(present.map((person) => [person.id, person]))];
  render();
});
socket.on('joined', (person) => {
  people.set(person.id, person);
  write('notice', `${isolate(person.nick)} joined.`);
  render();
});
socket.on('left', (person) => {
  people.delete(person.id);
  write('notice', `${isolate(person.nick)} left.`);
  render();
});
socket.on('said', (person, words) => {
  write('said', isolate(person.nick), words);
  setTyping(person, false);
});
socket.on('whispered', (person, words) => write('whisper', `${isolate(person.nick)} whispers`, words));
socket.on('typing', (person) => setTyping(person, true));

byId('entrance').onsubmit = (event) => {
  event.preventDefault();
  socket.connect();
};

for (const button of byId('rooms').querySelectorAll('button')) button.onclick = () => socket.emit('move', button.value);

text.oninput = () => {
  text.setCustomValidity(text.value.length > LONGEST_TEXT ? `A message has at most ${LONGEST_TEXT} characters.` : '');
  if (!socket.connected || whisperingTo || Date.now() - toldOfTypingAt < TYPING_MS / 2) return;
  toldOfTypingAt = Date.now();
  socket.emit('typing');
};

byId('composer').onsubmit = (event) => {
  event.preventDefault();
  const words = text.value.trim();
  if (!words) return;
  [text.value, toldOfTypingAt] = ['', 0];
  if (whisperingTo) whisper(whisperingTo, words);
  else socket.emit('say', words);
};

/** @type {(to: Person, words: string) => void} */
function whisper(to, words) {
  socket.timeout(10_000).emit('whisper', to.id, words, (/** @type {Error | null} */ timeout, /** @type {unknown} */ isSent) => {
    if (isSent === true) write('whisper', `You whisper to ${isolate(to.nick)}`, words);
    else write('failure', isSent === false ? `Not sent, because ${isolate(to.nick)} has gone` : 'This may not have been sent', words);
  });
}

/** @type {(person: Person, isTyping: boolean) => void} */
function setTyping(person, isTyping) {
  clearTimeout(typists.get(person.id));
  if (isTyping) typists.set(person.id, setTimeout(setTyping, TYPING_MS, person, false));
  else typists.delete(person.id);
  renderTyping();
}

/** @type {(tag: string, properties: object, ...children: (Node | string)[]) => HTMLElement} */
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** @type {(kind: string, heading: string, words?: string) => void} */
function write(kind, heading, words) {
  const isAtEnd = log.scrollHeight - log.scrollTop - log.clientHeight < 40;
  const entry = element('div', { className: kind }, element('b', {}, heading));
  // A block of their own, so that no character in the words can reorder the name.
  if (words) entry.append(element('p', { dir: 'auto' }, ...withLinks(words, (href, label) => element('a', { ...LINK, href }, label))));
  log.append(entry);
  if (isAtEnd) log.scrollTop = log.scrollHeight;
}

function renderTyping() {
  const names = [...people.values()].filter(({ id }) => typists.has(id)).map((person) => isolate(person.nick));
  byId('typing').textContent = names.length ? `${new Intl.ListFormat('en').format(names)} ${names.length > 1 ? 'are' : 'is'} typing…` : '';
}

function render() {
  for (const button of byId('rooms').querySelectorAll('button')) button.ariaPressed = String(button.value === room);

  // Whoever is chosen stays listed after leaving, so that a whisper never turns into a public message by itself.
  const listed = whisperingTo && !people.has(whisperingTo.id) ? [...people.values(), whisperingTo] : [...people.values()];
  byId('people').replaceChildren(...listed.map((person) => element('li', {}, element('button', {
    className: people.has(person.id) ? '' : 'gone',
    disabled: person.id === socket.id,
    ariaPressed: String(person.id === whisperingTo?.id),
    onclick() {
      whisperingTo = person.id === whisperingTo?.id ? undefined : person;
      render();
      text.focus();
    },
  }, isolate(person.nick)))));

  text.placeholder = whisperingTo ? `Whisper to ${isolate(whisperingTo.nick)}` : `Message the ${room} room`;
  byId('send').textContent = whisperingTo ? 'Whisper' : 'Send';
  renderTyping();
}
