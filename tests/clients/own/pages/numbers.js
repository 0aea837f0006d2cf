/** Two clients each send the other numbered messages. Runs in Node and in a page alike. */
export async function exchangeNumbers(Client, url, count, options) {
  const clients = [0, 1].map(() => new Client(url, { retry: 0.02, maxQueued: count + 1, ...options }));
  const transports = new Set();
  clients.forEach((client) => client.on('transport:up', () => transports.add(client.transport)));
  try {
    const subscriptions = await Promise.all(clients.map((client, index) => client.subscribe(`/kept/to${index}/*`)));
    const sent = clients.flatMap((client, index) =>
      Array.from({ length: count + 1 }, (_, n) => client.publish(`/kept/to${1 - index}/${n % 3}`, n < count ? n : 'end')));
    const [received] = await Promise.all([Promise.all(subscriptions.map(readToEnd)), ...sent]);
    return { received, transports: [...transports] };
  } finally {
    await Promise.all(clients.map((client) => client.disconnect()));
  }
}

async function readToEnd(subscription) {
  const received = [];
  for await (const { data, followsGap } of subscription) {
    if (followsGap) received.push('gap');
    if (data === 'end') break;
    received.push(data);
  }
  return received;
}
