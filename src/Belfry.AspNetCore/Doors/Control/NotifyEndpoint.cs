using Belfry.Api;
using Belfry.Contract;
using Microsoft.Extensions.Options;

namespace Belfry.Control;

/// <summary>Publishes a backend's event to channels or users, as <c>{"event":…,"attributes":…}</c>.</summary>
internal sealed class NotifyEndpoint(IOptions<BelfryOptions> options, RuleSet rules, TimeProvider time, BackendBatches batches, BrokerApi broker)
{
    private const string Origin = "origin";
    private const string DateTime = "date-time";

    public async Task NotifyAsync(HttpContext context)
    {
        var targets = Targets.Read(context.Request, options.Value.Limits, rules.Spellings, Targets.Channels, Targets.ChannelsEfficient, Targets.Users);
        var add = context.Request.Query["add"].ToString().Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);
        ApiException.ThrowIf(add.Except([Origin, DateTime]).Any() ? Refusal.BadField("add", $"{Origin}, {DateTime} or both") : null);

        var body = await context.Request.ReadJsonOrFormAsync(options.Value.Limits);
        var (name, attributes) = (body["event"].RequiredText(), body["attributes"]);
        ApiException.ThrowIf(attributes.IsAbsent ? Refusal.Missing("attributes") : null);
        var now = add.Contains(DateTime) ? time.GetUtcNow().ToIsoText() : null;
        var data = Data(name, attributes, null, now);

        // With the other methods, one copy may stand for several channels or for none, so it has no origin.
        var messages = targets.Kind switch
        {
            Targets.Users => targets.Names.Select(id => new Message(ChannelName.OfUser(id), data) { Audience = new() { User = id } }),
            Targets.ChannelsEfficient => OncePerSession(targets.Names.Select(ChannelName.Normalize), data),
            _ => targets.Names.Select(channel =>
                new Message(ChannelName.Normalize(channel), add.Contains(Origin) ? Data(name, attributes, channel, now) : data)),
        };
        ApiException.ThrowIf(await broker.CommitAllAsync(await batches.PrepareAsync(context, messages)));
        await context.Response.SendMsgAsync("Notified.");
    }

    private IEnumerable<Message> OncePerSession(IEnumerable<string> names, byte[] data)
    {
        // A session gets the first copy that it hears, so that must not be on a name which a Faye client cannot take.
        string[] channels = [.. names.OrderBy(name => !ChannelName.SuitsEveryClient(rules.Spellings.Canonical(name)))];
        return channels.Select((channel, index) => new Message(channel, data)
        {
            Audience = index == 0 ? null : new() { UnlessHearing = new ArraySegment<string>(channels, 0, index) },
        });
    }

    private static byte[] Data(string name, JsonField attributes, string? origin, string? now)
    {
        var adds = origin is not null || now is not null;
        if (adds && !attributes.IsObject)
        {
            throw attributes.MustBe("an object to go with add");
        }

        var json = default(PooledBuffer);
        json.Append("{"u8);
        json.AppendMember("\"event\":"u8, name);
        json.Append("\"attributes\":"u8);
        json.Append(adds ? "{"u8 : attributes.Json);
        if (adds)
        {
            foreach (var member in new JsonMembers(attributes.Json))
            {
                var isReplaced = (member.Name == Origin && origin is not null) || (member.Name == DateTime && now is not null);
                json.AppendMember([], isReplaced ? [] : member.Whole);
            }

            json.AppendMember("\"origin\":"u8, origin);
            json.AppendMember("\"date-time\":"u8, now);
            json.CloseWith("}"u8);
        }

        json.Append("}"u8);
        return json.ToArrayAndRelease();
    }
}
