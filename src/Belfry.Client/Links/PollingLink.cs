using System.Threading.Channels;
using Belfry.Client.Connections;

namespace Belfry.Client.Links;

/// <summary>Long-polling, with its responses put in the order that a socket would give. Any failed request ends the link.</summary>
internal sealed class PollingLink(Uri url, Func<string?> authorization, Network network, BelfryClientOptions options) : ILink
{
    private static readonly TimeSpan s_headStart = TimeSpan.FromSeconds(1);

    private readonly Channel<ReadOnlyMemory<byte>> _responses = Channel.CreateUnbounded<ReadOnlyMemory<byte>>();
    private readonly CancellationTokenSource _stop = new();
    private volatile Task _control = Task.CompletedTask;
    private Task _poll = Task.CompletedTask;

    public ClientTransport Transport => ClientTransport.LongPolling;

    public HandshakeResponse? Handshake { get; private set; }

    public async ValueTask SendAsync(ReadOnlyMemory<byte> batch, RequestKind kind)
    {
        if (kind == RequestKind.Connect)
        {
            _poll = RelayAsync(PollAsync(batch.ToArray(), _poll));
        }
        else if (kind == RequestKind.Call)
        {
            // A slow method must hold up nothing.
            _ = RelayAsync(PostAsync(batch.ToArray(), _stop.Token));
        }
        else
        {
            // One at a time, which keeps their order. A stuck request must end the link before its messages time out.
            var answered = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
            _control = kind == RequestKind.Control ? answered.Task : _control;
            var limit = options.ReplyTimeout / 2;
            var response = Network.WithinAsync(limit, options.TimeProvider, "A request", token => PostAsync(batch, token), _stop.Token);
            await RelayAsync(response).ConfigureAwait(false);
            answered.SetResult();
        }
    }

    public async ValueTask<ReadOnlyMemory<byte>> ReceiveAsync()
    {
        try
        {
            return await _responses.Reader.ReadAsync().ConfigureAwait(false);
        }
        catch (ChannelClosedException closed)
        {
            throw ConnectionException.From(closed.InnerException ?? closed);
        }
    }

    public void Dispose()
    {
        _responses.Writer.TryComplete();
        _stop.Cancel();
    }

    private async Task<ReadOnlyMemory<byte>> PollAsync(byte[] connect, Task earlier)
    {
        // A connect that is sent to replace a held one must not reach the server before it.
        await earlier.WaitAsync(s_headStart, _stop.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        var response = await PostAsync(connect, _stop.Token).ConfigureAwait(false);
        await earlier.ConfigureAwait(false);

        // Deliveries must not overtake the subscribe reply that says where they start.
        await _control.ConfigureAwait(false);
        return response;
    }

    private async Task RelayAsync(Task<ReadOnlyMemory<byte>> response)
    {
        try
        {
            _responses.Writer.TryWrite(await response.ConfigureAwait(false));
        }
        catch (Exception error)
        {
            _responses.Writer.TryComplete(ConnectionException.From(error));

            // Nothing more may be sent, or a later publish would overtake the retry of this one.
            Dispose();
        }
    }

    private async Task<ReadOnlyMemory<byte>> PostAsync(ReadOnlyMemory<byte> batch, CancellationToken cancellationToken)
    {
        using var response = await network.PostJsonAsync(url, authorization(), batch, cancellationToken).ConfigureAwait(false);
        if (!response.IsSuccessStatusCode)
        {
            var refusal = new HandshakeResponse((int)response.StatusCode, response.Headers);
            throw ConnectionException.Answered(refusal, await Network.ExplanationAsync(response, cancellationToken).ConfigureAwait(false));
        }

        Handshake ??= new((int)response.StatusCode, response.Headers);
        var body = await response.Content.ReadAsStreamAsync(cancellationToken).ConfigureAwait(false);
        return await new ReceiveBuffer(options.MaxMessageBytes).ReadToEndAsync(body, cancellationToken).ConfigureAwait(false);
    }
}
