using Belfry.Chat.Users;

namespace Belfry.Chat.Messages;

/// <summary>
/// A message. <paramref name="Revision"/> rises with each edit, so that a page can tell the newer of two copies. By
/// <paramref name="Nonce"/> the page that sent it knows it, also when its push comes before the answer, or in place of it.
/// </summary>
internal sealed record ChatMessage(
    long Id, string Room, User Author, string Text, long Revision, string CreatedAt, string? EditedAt, string? Nonce);

/// <summary>Messages, oldest first. <paramref name="NextBefore"/> asks for those before them, and is null if there are none.</summary>
internal sealed record MessagePage(IReadOnlyList<ChatMessage> Messages, long? NextBefore);
