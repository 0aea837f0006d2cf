namespace Belfry.Configuration;

/// <summary>
/// The <see cref="OptionWarnings"/> about a Socket.IO application whose rooms every client can use as channels, and so without asking it.
/// A rule for one room, or for the holders of a token that names it, is taken to be meant.
/// </summary>
internal static class RoomWarnings
{
    public static IEnumerable<string?> Of(BelfryOptions options) =>
        Of(options, options.SocketIo.Backend?.Namespaces ?? [], "lets clients into the rooms of socketIo.backend without asking it", "open");

    /// <summary>For the namespaces to which an embedding host has given handlers.</summary>
    public static IEnumerable<string> OfHandlers(BelfryOptions options, IEnumerable<string> namespaces) =>
        Of(options, namespaces, "lets clients into the rooms of MapSocketIo without its handlers", "OpenToEveryone()").OfType<string>();

    private static IEnumerable<string?> Of(BelfryOptions options, IEnumerable<string> namespaces, string harm, string openKey) =>
        namespaces.Select(name => Check(options, SocketIoOptions.ChannelOf(name), harm, openKey)).Distinct();

    private static string? Check(BelfryOptions options, string everyone, string harm, string openKey)
    {
        var rules = options.Channels.Where(rule => !rule.IsBuiltIn).ToList();
        if (options is { PrivatePub: null, ChannelTokens: null } && rules.Count == 0)
        {
            if (options.RenderSync is not null)
            {
                return IsOpen(options, AllowedTo.Anyone, AllowedTo.Server)
                    ? $"renderSync {harm}, since no rule guards them. Add one, such as {{ \"match\": \"{everyone}/*\" }}."
                    : null;
            }

            return options.OpenTo == Audience.Everyone && IsOpen(options, AllowedTo.Anyone, AllowedTo.Anyone)
                ? $"{openKey} {harm}. Replace it with rules, such as {{ \"match\": \"/**\" }}, which closes every channel."
                : null;
        }

        foreach (var pattern in new[] { $"{everyone}/*", everyone })
        {
            var index = rules.FindIndex(rule => new RulePattern(rule.Match).CoversFor(pattern, userId: null));
            if (index >= 0 && IsOpen(options, rules[index].Subscribe, rules[index].Publish))
            {
                return $"{RuleWarnings.NameOf(index, rules[index])} {harm}, because it covers {pattern}. Change it so that it does not, or leave that to the server.";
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
