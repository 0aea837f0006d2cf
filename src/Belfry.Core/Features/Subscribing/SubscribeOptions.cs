using System.Globalization;

namespace Belfry.Subscribing;

/// <summary>What a subscribe asks for in its <c>ext</c>.</summary>
internal readonly record struct SubscribeOptions(SubscriptionFilter? Filter, Position? Since, int? Last, bool Presence)
{
    public static Refusal BadFilter { get; } =
        Refusal.BadField("filter", $"an object of at most {SubscriptionFilter.MostBytes} bytes that lists plain values for each field");

    public bool Replays => Since is not null || Last is not null;

    public static Refusal? Read(in Requester who, out SubscribeOptions options)
    {
        var filter = who.ExtField("filter");
        var last = who.ExtField("last");

        // A position that cannot be read is no error: it is one more position that cannot be resumed from.
        options = new(
            SubscriptionFilter.Parse(filter),
            who.ExtField("since").IsEmpty ? null : Position.Parse(who.ExtString("since")) ?? Position.Unknown,
            int.TryParse(last.Trim((byte)'"'), NumberStyles.None, CultureInfo.InvariantCulture, out var count) ? count : null,
            who.ExtField("presence").SequenceEqual("true"u8));
        return !filter.IsEmpty && options.Filter is null ? BadFilter
            : !last.IsEmpty && options.Last is null ? Refusal.BadField("last", "a whole number that is not negative")
            : null;
    }
}
