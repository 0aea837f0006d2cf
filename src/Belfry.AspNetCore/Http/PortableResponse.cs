using System.Buffers;
using System.Threading.Channels;
using Belfry.Transport.Native;

namespace Belfry.Http;

/// <summary>Writes a <see cref="StreamedResponse"/> through the web server and the host's middleware, for as long as its request lasts.</summary>
internal sealed class PortableResponse(HttpContext context) : IDisposable
{
    private readonly Channel<bool> _signal = Channel.CreateBounded<bool>(1);
    private readonly CancellationTokenSource _giveUp = CancellationTokenSource.CreateLinkedTokenSource(context.RequestAborted);

    public void Wake() => _signal.Writer.TryWrite(true);

    /// <summary>Has the write or wait that is under way throw <see cref="OperationCanceledException"/>.</summary>
    public void GiveUp() => _ = _giveUp.CancelAsync();

    public async Task StartAsync(byte[] opening)
    {
        await context.Response.StartAsync();

        // Where middleware has replaced the body, a writer with nothing in it flushes nothing, not even the headers.
        if (opening.Length == 0)
        {
            await context.Response.Body.FlushAsync(_giveUp.Token);
            return;
        }

        await context.Response.BodyWriter.WriteAsync(opening, _giveUp.Token);
    }

    public async Task SendBodyAsync(StreamedResponse response)
    {
        var state = BodyState.Open;
        while (state == BodyState.Open)
        {
            _giveUp.Token.ThrowIfCancellationRequested();
            state = Write(response, out var written);
            if (written > 0)
            {
                await context.Response.BodyWriter.FlushAsync(_giveUp.Token);
                response.NoteProgress();
            }

            if (state == BodyState.Open && written < StreamedResponse.EnoughBytes)
            {
                await _signal.Reader.ReadAsync(_giveUp.Token);
            }
        }

        if (state == BodyState.Broken)
        {
            context.Abort();
        }
    }

    public void Dispose() => _giveUp.Dispose();

    private BodyState Write(StreamedResponse response, out int written)
    {
        var bytes = default(PooledBuffer);
        var state = response.WritePending(ref bytes, StreamedResponse.EnoughBytes);
        written = bytes.Length;
        context.Response.BodyWriter.Write(bytes.Span);
        bytes.Release();
        return state;
    }
}
