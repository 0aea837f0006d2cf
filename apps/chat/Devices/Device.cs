namespace Belfry.Chat.Devices;

/// <summary>One browser's sign-in, which all of its tabs share. The API calls it a connection.</summary>
internal sealed record Device(string Id, string Name, string? Address, string SignedInAt, string LastSeenAt, string ExpiresAt);
