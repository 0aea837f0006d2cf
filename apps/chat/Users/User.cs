namespace Belfry.Chat.Users;

/// <summary>A user, as everyone may see them.</summary>
internal sealed record User(long Id, string Provider, string Name, string? AvatarUrl, string? ProfileUrl);

/// <summary>What a provider says of somebody who has signed in. Names change; <paramref name="ProviderId"/> does not.</summary>
internal sealed record Profile(string Provider, string ProviderId, string Name, string? AvatarUrl = null, string? ProfileUrl = null);
