using System.Text.Json.Serialization;

namespace Tutoring.Model;

/// <summary>What a client asks for. Each is atomic, and one that no longer makes sense changes nothing.</summary>
[JsonPolymorphic(TypeDiscriminatorPropertyName = "type")]
[JsonDerivedType(typeof(Connect), "connect")]
[JsonDerivedType(typeof(Leave), "leave")]
[JsonDerivedType(typeof(Claim), "claim")]
[JsonDerivedType(typeof(Join), "join")]
[JsonDerivedType(typeof(Say), "say")]
[JsonDerivedType(typeof(Terminate), "terminate")]
internal abstract record Command;

/// <summary>
/// Adds a teacher, or queues a student who is new or finished. Anyone else keeps their place and chats, and is told of
/// those chats again if this is another connection than their last.
/// </summary>
internal sealed record Connect(Person Person, string Connection = "") : Command;

/// <summary>Removes someone and ends their chats. A teacher's students go back to the head of the queue, in their old order.</summary>
internal sealed record Leave(Person Person) : Command;

/// <summary>Gives the head of the queue to a connected teacher who has room.</summary>
internal sealed record Claim(long TeacherId) : Command
{
    /// <summary>The id for the chat, if one comes of it. Most claims are surplus, so it is made only when asked for.</summary>
    public string ChatId => field ??= Guid.NewGuid().ToString();
}

/// <summary>A request by one side of an open chat.</summary>
internal abstract record ChatCommand(string ChatId, Role Role) : Command;

/// <summary>Notes that this side is listening. The chat is ready, once, when both are.</summary>
internal sealed record Join(string ChatId, Role Role) : ChatCommand(ChatId, Role);

/// <summary>Adds a line, unless this side has used its key before. <c>Data</c> is the JSON that was published.</summary>
internal sealed record Say(string ChatId, Role Role, string Message, string? Key, ReadOnlyMemory<byte> Data) : ChatCommand(ChatId, Role);

/// <summary>Ends a chat, and leaves its student finished.</summary>
internal sealed record Terminate(string ChatId) : ChatCommand(ChatId, Role.Teacher);
