using System.Globalization;
using Belfry.Contract;
using Belfry.Http;
using Microsoft.AspNetCore.Http.Timeouts;
using Microsoft.Extensions.Options;

namespace Belfry.Streams;

/// <summary><c>/poll</c>: holds a GET until there is one message for it.</summary>
internal sealed class PollEndpoint(IOptions<BelfryOptions> options, TimeProvider time, BrokerApi broker, RequestGuard guard, Callers callers, Lanes lanes)
{
    public async Task HandleAsync(HttpContext context, string channel)
    {
        var request = new ChannelRequest(context.Request, channel);
        if (CheckOptions(request, out var hold) is { } badOption)
        {
            await guard.RefuseAsync(context, badOption);
            return;
        }

        context.Features.Get<IHttpRequestTimeoutFeature>()?.DisableTimeout();
        using var asked = new CancellationTokenSource(hold, time);
        using var longest = new CancellationTokenSource(options.Value.Poll.Timeout, time);
        var reader = new SessionReader(broker, callers.Identify(context), "poll") { Transport = Transports.LongPolling };
        var session = reader.Session;
        session.AdoptLane(lanes.For(null));
        var subscribed = await request.OpenAsync(broker, session);
        if (subscribed.Refusal is { } refusal)
        {
            await guard.RefuseAsync(context, refusal);
            return;
        }

        var bookmark = new Bookmark(subscribed, request.Channel);
        Message? message;
        try
        {
            using var leaving = context.RequestAborted.Register(() => session.Close(SessionEnd.Left));
            subscribed.Start();
            message = await NextAsync(reader, bookmark, asked.Token, longest.Token);
        }
        finally
        {
            session.Close(SessionEnd.Left);
        }

        await PollReply.SendAsync(context, bookmark, message, session.End!);
    }

    /// <returns>Null if there is none in time, or the session has ended.</returns>
    private static async Task<Message?> NextAsync(SessionReader reader, Bookmark bookmark, CancellationToken asked, CancellationToken longest)
    {
        try
        {
            // A short timeout does not cut a replay short, and a gap is told as soon as there is a position to go on from.
            while (bookmark is not { IsLive: true, HasGap: true, Position: not null }
                && await reader.WaitAsync(bookmark.IsLive ? asked : longest))
            {
                var delivery = reader.Session.Take();
                for (var i = 0; i < delivery?.Count; i++)
                {
                    bookmark.Follow(delivery[i]);
                    if (PollReply.CanCarry(delivery[i]))
                    {
                        return delivery[i];
                    }
                }
            }
        }
        catch (OperationCanceledException)
        {
            // Time is up.
        }

        return null;
    }

    private Refusal? CheckOptions(ChannelRequest request, out TimeSpan hold)
    {
        hold = options.Value.Poll.Timeout;
        if (request.Value("timeout") is { } text)
        {
            if (!decimal.TryParse(text, NumberStyles.AllowDecimalPoint, CultureInfo.InvariantCulture, out var seconds))
            {
                return Refusal.BadField("timeout", "a number of seconds that is not negative");
            }

            hold = TimeSpan.FromSeconds(Math.Min((double)seconds, hold.TotalSeconds));
        }

        return request.WantsEnvelope ? new Refusal(400, "", "A poll has no envelope or presence. Its channel and position are in headers") : null;
    }
}
