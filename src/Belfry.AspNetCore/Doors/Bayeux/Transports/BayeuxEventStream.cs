using System.Diagnostics;
using Belfry.Contract;
using Belfry.Http;
using Belfry.Sessions;

namespace Belfry.Bayeux;

/// <summary>A session's deliveries as server-sent events. Its requests come by ordinary POSTs.</summary>
internal sealed class BayeuxEventStream(BayeuxSession session, StreamedResponse response, Caller caller) : ISessionLink, IResponseSource
{
    public LinkKind Kind => LinkKind.Stream;

    public Caller Caller => caller;

    public long Began { get; } = Stopwatch.GetTimestamp();

    // Not known until something carries the response.
    public Lane? Lane => null;

    public Task RunAsync(HttpContext context)
    {
        session.Attach(this);
        return response.RunEventStreamAsync(context, this, "retry: 5000\r\n\r\n"u8);
    }

    public void Wake() => response.Wake();

    public void OnSessionEnded(SessionEnd end) => response.End();

    public void OnOpen(Lane lane) => session.Session.AdoptLane(lane);

    public bool WritePending(ref PooledBuffer body)
    {
        if (!session.DeliversTo(this))
        {
            response.End();
            return false;
        }

        var start = body.Length;
        body.Append("data: ["u8);
        session.TakeDeliveries(this, ref body, start + StreamedResponse.EnoughBytes);
        if (body.Span[^1] != ',')
        {
            body.Truncate(start);
            return false;
        }

        body.CloseWith("]"u8);
        JsonText.JoinLines(body.Span[start..]);
        body.Append("\r\n\r\n"u8);
        return true;
    }

    public void OnClosed() => session.Detach(this);
}
