import { createApp, h, shallowRef } from '/lib/vue.js';
import { ChatPage } from './chat-page.js';
import { openSession } from './live/session.js';

/** @type {import('/lib/vue.js').ShallowRef<import('./live/session.js').Session | undefined>} */
const session = shallowRef();

/** Begins as whoever the cookie now says. Nothing of the previous user's is kept. */
async function start() {
  session.value = await openSession(start);
}

createApp({
  render: () => session.value
    ? h(ChatPage, { key: session.value.key, session: session.value })
    : h('p', { class: 'splash', role: 'status' }, 'Connecting…'),
}).mount('#app');

await start();
