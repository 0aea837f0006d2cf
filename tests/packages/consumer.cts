// The same for a CommonJS project, with the types that a strict one relies on.
import { BelfryError, Client, type Member, type Message, type State, type Subscription } from 'belfry-client';

export async function hear(url: string): Promise<string> {
  const client = new Client(url, { token: async () => null });
  client.on('error', (error) => error satisfies BelfryError);
  client.on('state', (state, error) => [state satisfies State, error?.code]);
  // @ts-expect-error An error is not `any`.
  client.once('error', (error) => error.status);
  // @ts-expect-error There is no such event.
  client.on('closed', () => {});

  const news = client.subscribe<string>('/news', { last: 1 });
  news.on('join', (member) => member satisfies Member).on('end', (error) => error instanceof BelfryError);
  try {
    return (await new Promise<Message<string>>((resolve) => news.once('message', resolve))).data;
  } finally {
    await client.disconnect();
  }
}

// Vue's `ref` and `reactive` give such a mapped type.
type Unwrapped<T> = { [Key in keyof T]: T[Key] };
export const rewrap = (client: Unwrapped<Client>, news: Unwrapped<Subscription>): [Client, Subscription] => [client, news];
