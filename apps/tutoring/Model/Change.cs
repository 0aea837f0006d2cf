using System.Text.Json.Serialization;

namespace Tutoring.Model;

/// <summary>What a <see cref="Command"/> did. It is stored already, and is yet to be announced.</summary>
[JsonPolymorphic(TypeDiscriminatorPropertyName = "type")]
[JsonDerivedType(typeof(PersonChanged), "personChanged")]
[JsonDerivedType(typeof(ChatOffered), "chatOffered")]
[JsonDerivedType(typeof(ChatReady), "chatReady")]
[JsonDerivedType(typeof(LineAdded), "lineAdded")]
[JsonDerivedType(typeof(ChatEnded), "chatEnded")]
[JsonDerivedType(typeof(CommandFailed), "commandFailed")]
internal abstract record Change;

/// <summary>Their <see cref="Standing"/> is different now.</summary>
internal sealed record PersonChanged(Person Person) : Change;

/// <summary>One side is to be told of a chat: a new one, or one to resume.</summary>
internal sealed record ChatOffered(Chat Chat, Role Role) : Change;

internal sealed record ChatReady(Chat Chat) : Change;

internal sealed record LineAdded(Chat Chat, Line Line, ReadOnlyMemory<byte> Data) : Change;

internal sealed record ChatEnded(Chat Chat) : Change;

/// <summary>The store could not carry out one command. The others of its batch are unaffected.</summary>
internal sealed record CommandFailed(string Reason) : Change;
