namespace Belfry.Configuration;

/// <summary>
/// The <see cref="OptionWarnings"/> about a Socket.IO backend whose rooms every client can use as channels, and so without asking it.
/// A rule for one room, or for the holders of a token that names it, is taken to be meant.
/// </summary>
internal static class RoomWarnings
{
    private const string Harm = "lets clients into the rooms of socketIo.backend without asking it";

    public static IEnumerable<string?> Of(BelfryOptions options) =>
        (options.SocketIo.Backend?.Namespaces ?? []).Select(name => Check(options, SocketIoOptions.ChannelOf(name))).Distinct();

    private static string? Check(BelfryOptions options, string everyone)
    {
        var rules = options.Channels.Where(rule => !rule.IsBuiltIn).ToList();
        if (options is { OpenTo: Audience.Everyone, PrivatePub: null, RenderSync: null, ChannelTokens: null } && rules.Count == 0)
        {
            return IsOpen(options, AllowedTo.Anyone, AllowedTo.Anyone) ? $"open {Harm}. Replace it with rules, such as {{ \"match\": \"/**\" }}, which closes every channel." : null;
        }

        foreach (var pattern in new[] { $"{everyone}/*", everyone })
        {
            var index = rules.FindIndex(rule => new RulePattern(rule.Match).CoversFor(pattern, userId: null));
            if (index >= 0 && IsOpen(options, rules[index].Subscribe, rules[index].Publish))
            {
                return $"{RuleWarnings.NameOf(index, rules[index])} {Harm}, because it covers {pattern}. Change it so that it does not, or leave that to the server.";
            }
        }

        return null;
    }

    private static bool IsOpen(BelfryOptions options, AllowedTo subscribe, AllowedTo publish)
    {
        return IsUnguarded(subscribe, CallbackEvent.Subscribe) || IsUnguarded(publish, CallbackEvent.Publish);

        bool IsUnguarded(AllowedTo allowed, CallbackEvent action) =>
            allowed is AllowedTo.Anyone or AllowedTo.Users && options.Callback?.Events.Contains(action) != true;
    }
}
