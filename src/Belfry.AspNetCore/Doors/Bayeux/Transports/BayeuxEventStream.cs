using System.Buffers;
using System.Diagnostics;
using Belfry.Contract;
using Belfry.Http;
using Belfry.Sessions;

namespace Belfry.Bayeux;

/// <summary>A session's deliveries as server-sent events. Its requests come by ordinary POSTs.</summary>
internal sealed class BayeuxEventStream(BayeuxSession session, StreamedResponse response, Caller caller, Lane lane) : ISessionLink
{
    public LinkKind Kind => LinkKind.Stream;

    public Caller Caller => caller;

    public long Began { get; } = Stopwatch.GetTimestamp();

    public Lane Lane => lane;

    public async Task RunAsync()
    {
        session.Attach(this);
        try
        {
            await response.RunEventStreamAsync("retry: 5000\r\n\r\n"u8, WritePending);
        }
        finally
        {
            session.Detach(this);
        }
    }

    public void Wake() => response.Wake();

    public void OnSessionEnded(SessionEnd end) => response.End();

    private bool WritePending(IBufferWriter<byte> body)
    {
        if (!session.DeliversTo(this))
        {
            response.End();
            return false;
        }

        var json = default(PooledBuffer);
        session.TakeDeliveries(this, ref json, StreamedResponse.EnoughBytes);
        if (json.IsEmpty)
        {
            return false;
        }

        json.CloseWith("]"u8);
        JsonText.JoinLines(json.Span);
        body.Write("data: ["u8);
        body.Write(json.Span);
        body.Write("\r\n\r\n"u8);
        json.Release();
        return true;
    }
}
