// A newcomer's program, which scripts/test-packages checks and runs outside the checkout against the npm package alone.
import { Client, type ClientOptions } from 'belfry-client';

export async function hear(url: string): Promise<string> {
  const options: ClientOptions = { retry: 1 };
  const client = new Client(url, options);
  try {
    for await (const { data } of await client.subscribe('/news', { last: 1 })) {
      return data;
    }
    throw new Error('The subscription ended with no message.');
  } finally {
    await client.disconnect();
  }
}

// @ts-expect-error If the declarations were lost, everything would be `any` and this would pass.
export const mistyped: ClientOptions = { retry: 'soon' };
